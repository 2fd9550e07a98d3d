package ship

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

const (
	firstRetry, latestRetry       = 250 * time.Millisecond, 30 * time.Second
	firstReminder, latestReminder = time.Minute, 10 * time.Minute
)

func pause(ctx context.Context, length time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(length):
		return nil
	}
}

// retry repeats a step for as long as the outage may last.
func (s *shipper) retry(ctx context.Context, step func() error) error {
	var o outage
	for wait := firstRetry; ; wait = min(2*wait, latestRetry) {
		err := step()
		switch {
		case err == nil && !o.since.IsZero():
			s.Note("shipping again, after " + words.Duration(time.Since(o.since)))
			return nil
		case err == nil || ctx.Err() != nil || !mayPass(err):
			return err
		}
		o.report(err, s.Note)
		if left := s.Patience - time.Since(o.since); !s.Follow {
			wait = min(wait, left)
			if left <= 0 {
				return fmt.Errorf("%w; nothing is lost, and the next run goes on from here", err)
			}
		}
		if err := pause(ctx, wait); err != nil {
			return err
		}
	}
}

// outage tells of a fault when it begins, when the server gives another reason, and ever more rarely while it lasts.
type outage struct {
	since, toldAt time.Time
	reminder      time.Duration
	told          map[reason]bool
}

// reason is zero for a fault that is no answer.
type reason struct {
	status int
	code   code
}

func (o *outage) report(err error, note func(string)) {
	var why reason
	if refused, ok := errors.AsType[*refusal](err); ok {
		why = reason{refused.status, refused.code}
	}
	switch {
	case o.since.IsZero():
		*o = outage{since: time.Now(), reminder: firstReminder, told: map[reason]bool{}}
		note(err.Error() + "; trying again")
	case !o.told[why] || time.Since(o.toldAt) >= o.reminder:
		o.reminder = min(max(o.reminder, time.Since(o.since)), latestReminder)
		note(fmt.Sprintf("nothing has been shipped for %s: %v", words.Duration(time.Since(o.since)), err))
	default:
		return
	}
	o.toldAt, o.told[why] = time.Now(), true
}
