package decode

// LockstepTime returns LCK/LST: the seconds in lockstep after which an endpoint
// reports it, or 0 for never (RFC 3992 §2.1).
func (m *Message) LockstepTime() (seconds int, ok bool) {
	seconds, ok = m.Number(KeyLockstepTime)
	return seconds, ok && seconds <= 9999
}
