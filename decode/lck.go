package decode

// LockstepTime returns LCK/LST: the seconds in lockstep after which an endpoint
// reports it, or 0 for never (RFC 3992 §2.1).
func (m *Message) LockstepTime() (seconds int, ok bool) {
	return lockstepTime(m.Value(KeyLockstepTime))
}

func lockstepTime(value string) (seconds int, ok bool) {
	seconds, ok = number(value)
	return seconds, ok && seconds <= 9999
}
