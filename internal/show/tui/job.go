package tui

import "context"

// job is a question to the database. Asking it anew drops the answer to the last.
type job struct {
	cancel context.CancelFunc // nil unless it runs
}

func (j *job) busy() bool { return j.cancel != nil }

// orLoading is what an empty page says.
func (j *job) orLoading(text string) string {
	if j.busy() {
		return "Loading..."
	}
	return text
}

// start runs work on a goroutine of its own. What work returns is run where the
// keys are handled, and is the only part that may touch the view.
func (a *app) start(j *job, work func(context.Context) (apply func(), err error)) {
	if j.busy() {
		j.cancel()
	}
	ctx, cancel := context.WithCancel(a.ctx)
	j.cancel = cancel
	a.running++
	go func() {
		defer a.restoreOnPanic()
		apply, err := work(ctx)
		finish := func() {
			defer cancel()
			a.running--
			if ctx.Err() != nil {
				return
			}
			j.cancel = nil
			if err != nil {
				a.message = err.Error()
			} else {
				apply()
			}
		}
		select {
		case a.results <- finish:
		case <-a.ctx.Done():
		}
	}()
}

func (a *app) restoreOnPanic() {
	if cause := recover(); cause != nil {
		a.screen.Fini()
		panic(cause)
	}
}
