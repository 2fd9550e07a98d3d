package capture

import "testing"

func TestAStreamThatHoldsNoMessageStaysSmall(t *testing.T) {
	var s stream
	junk := make([]byte, 700)
	for i := range uint32(5000) {
		s.add(i*700+i/3, junk, place{}, true) // a byte is missing after every third
		s.cutMessages(func([]byte) (int, int) { return 0, 0 }, false, nil)
	}
	held := 0
	for _, each := range s.stretches {
		held += len(each.bytes) + len(each.frames)
	}
	if len(s.seen) > mostHoles || held > mostStretches*(mostHeld+3) {
		t.Errorf("it holds %d intervals and %d bytes", len(s.seen), held)
	}
}
