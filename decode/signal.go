package decode

// What a signal of S makes a line do or hear (RFC 3660).

// IsRinging recognises ringing, its patterns r0 to r7, and ringback.
func (e Event) IsRinging() bool {
	if name := e.Name; len(name) == 2 && name[0]|0x20 == 'r' {
		return name[1]|0x20 == 'g' || name[1]|0x20 == 't' || name[1]-'0' <= 7
	}
	return e.Is("G", "rbk")
}

// IsRingback recognises the tone that a caller hears while the other end rings.
func (e Event) IsRingback() bool { return is(e.Name, "rt") || e.Is("G", "rbk") }

// IsDialTone recognises dial tone, plain or stuttered.
func (e Event) IsDialTone() bool { return is(e.Name, "dl") || is(e.Name, "sl") }

// IsAnnouncement recognises the signals that play a recording.
func (e Event) IsAnnouncement() bool {
	return e.Is("A", "ann") || is(e.Package, "AU") || is(e.Package, "BAU")
}
