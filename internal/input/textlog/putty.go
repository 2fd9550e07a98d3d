package textlog

import "strings"

// PuTTY's header has the date, which the log under it often lacks.
var _ = register(&framing{marks: []string{"PuTTY log"}, read: func(r *Reader, line string) bool {
	r.open(nil)
	if _, date, ok := strings.Cut(line, "PuTTY log"); ok && len(r.calendar.lacks) == 0 {
		r.calendar.read(date)
		r.calendar.clock = 0 // the PC's clock need not be the router's
	}
	return true
}})
