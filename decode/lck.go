package decode

// LockstepTime returns LCK/LST: the seconds in lockstep after which an endpoint
// reports it, or 0 for never (RFC 3992 §2.1).
func (m *Message) LockstepTime() (seconds int, ok bool) {
	return Param{Value: m.Value(KeyLockstepTime)}.LockstepTime()
}

// LockstepTime reads the value of one LCK/LST line.
func (p Param) LockstepTime() (seconds int, ok bool) {
	seconds, ok = p.Number()
	return seconds, ok && seconds <= 9999
}
