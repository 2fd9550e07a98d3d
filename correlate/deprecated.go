package correlate

// Lead was how far ahead of Add to call Expect.
//
// Deprecated: Expect does nothing.
const Lead = 16

// Expect was a hint that a message would soon be added.
//
// Deprecated: it does nothing, and calls of it can be removed.
func (c *Correlator) Expect(*Message) {}
