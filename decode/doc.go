// Package decode parses MGCP messages (RFC 3435), the RED, BA, LCK, VBD, GPMD
// and FXR packages, the SDP that messages carry, and the headers of the media
// that they set up.
//
// It sees one datagram at a time and knows nothing of transactions, clocks or
// files. [Message.Parse] only splits a message into lines; values are parsed
// when asked for. Damaged input is not an error: a [Message] holds what could
// be read, and [Message.Check] gives a [Problem] for each thing that could not.
//
// Strings in every result share memory with the input; clone those you keep
// for long. Parsing into an SDP reuses its slices, so give each
// goroutine its own.
package decode
