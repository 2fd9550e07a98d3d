package main

import (
	"strings"
	"testing"
	"testing/synctest"
)

func TestARelayHoldsOnlySoMuchForAReaderWhoHasStopped(t *testing.T) {
	const sent, held = 10, 5
	text := strings.Repeat("x", mostRelayed/(held-1))
	for dropping, want := range map[bool]int{true: held, false: sent} {
		synctest.Test(t, func(t *testing.T) {
			resume, written := make(chan struct{}), 0
			r := &relay{dropping: dropping, write: func(string) error { <-resume; written++; return nil }}
			go func() {
				for range sent {
					r.send(text)
				}
			}()
			synctest.Wait()
			close(resume)
			synctest.Wait()
			if unwritten, _ := r.outcome(); written != want || unwritten != int64(sent-want) || (lostOutput(r) != nil) != dropping {
				t.Errorf("dropping %t: %d were written, and %d not: %v", dropping, written, unwritten, lostOutput(r))
			}
		})
	}
}
