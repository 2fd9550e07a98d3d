package analyze

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

var _ = register(&analyzer{
	name: "protocol-violation", family: transactionsFamily, severity: Warning, rfc: "RFC 3435, 3624, 3991, 6498",
	title: "a message breaks the protocol, and that does harm",
	meaning: `A message breaks a MUST, and that changes the outcome: an answer that cannot be matched to its command,
		a RED map or list that is misused, a bulk audit that does
		not add up or does not advance, a VBD start without its reason, a codec instance or payload type that does not exist, a new
		connection without an id, or a repeated command that was executed twice.`,
	innocent: `Vendors' dialects and messages that the capture cut short are not judged.`,
	next:     `Send these messages to the vendor of the sender. If a connection leaked, delete it.`,
	start: func(p *pass) {
		p.on(correlate.CommandSent, func(ev *correlate.Event) {
			if !ev.Invalid {
				return
			}
			for _, fault := range faultsOfCommand(ev.Message) {
				t := ev.Transaction
				p.about(t, "").reportf("The %s from %s for %s is invalid: %s.", t.Verb, sender(t.Served().Path), t.Target(), describeProblem(fault))
			}
		})
		p.on(correlate.CommandAnswered, func(ev *correlate.Event) {
			if ev.Transaction.Succeeded() && !ev.Transaction.Replayed {
				judgeAnswer(p, ev)
			}
		})
		p.on(correlate.AnswerUnreadable, func(ev *correlate.Event) {
			t := ev.Transaction
			line, _, _ := strings.Cut(strings.TrimSpace(ev.Message.Raw), "\n")
			p.about(t, "").mark(ev.Origin.Mark, "an answer that cannot be matched").reportf(
				"%s sent %q, which has no valid transaction id. It seems to be the answer to %s %d for %s, but the command's sender cannot match it.",
				receiver(t.Served().Path).capital(), quoted(strings.TrimSpace(line)), t.Verb, t.Number, t.Target())
		})
		p.on(correlate.AnsweredAgain, func(ev *correlate.Event) {
			t, again := ev.Transaction, ev.Message
			if t.Verb != decode.CRCX || !t.Succeeded() || !again.IsSuccess() || again.Raw == t.AnswerText || t.Connection == nil {
				return
			}
			if second := again.Value(decode.KeyConnectionID); second != "" && !strings.EqualFold(second, t.Connection.Name) {
				where := cmp.Or(again.Value(decode.KeySpecificEndpoint), t.Target())
				p.about(t, "").mark(ev.Origin.Mark, "a second answer, with another connection").reportf(
					"%s executed the repeated CRCX %d twice, making connection %s on %s and %s on %s. "+
						"The one that the agent does not use is never deleted.",
					t.Gateway.Name, t.Number, t.Connection.Name, t.Target(), quoted(second), quoted(where))
			}
		})
	},
})

// harmsOnlyIfAccepted picks the faults that a gateway is meant to catch.
func harmsOnlyIfAccepted(problem decode.Problem) bool {
	return problem.Code == decode.ListOnOtherEndpoint || problem.Code == decode.MapTooLong
}

// faultsOfCommand returns at most one fault, since one is enough to tell.
func faultsOfCommand(m *decode.Message) []decode.Problem {
	faults := m.Violations()
	for i, fault := range faults {
		if !harmsOnlyIfAccepted(fault) {
			return faults[i : i+1]
		}
	}
	return nil
}

func judgeAnswer(p *pass, ev *correlate.Event) {
	t, answer := ev.Transaction, ev.Message
	by := func() string { return receiver(t.Served().Path).capital() }
	if ev.Invalid {
		p.about(t, "").reportf("%s gave an invalid answer to %s for %s: %s.", by(), t.Verb, t.Target(), describeProblem(answer.Violations()[0]))
	}
	if t.Verb == decode.CRCX && answer.Value(decode.KeyConnectionID) == "" && !answer.Cut && !t.Promised {
		p.about(t, "").reportf("%s accepted a CRCX for %s and gave no connection id, so the agent cannot change or delete the connection.",
			by(), t.Target())
	}
	if next := answer.Value(decode.KeyBulkNext); next != "" && !answer.Cut && isNoAdvance(t.Command(), answer, next) {
		p.about(t, "").reportf("%s answered a bulk audit of %s with BA/NE: %s, which does not advance, so the audit never reaches the rest.",
			by(), t.Target(), quoted(next))
	}
	if m := t.Command(); m.Has(decode.KeyRedirectEndpoints) {
		if at := slices.IndexFunc(m.Violations(), harmsOnlyIfAccepted); at >= 0 {
			p.about(t, "").reportf("%s accepted a command for %s that it must refuse: %s.", by(), t.Target(), describeProblem(m.Violations()[at]))
		}
	}
}

// isNoAdvance reports whether a page of a bulk audit points to its own start, or to an endpoint that it has reported.
func isNoAdvance(request, answer *decode.Message, next string) bool {
	reported, _ := answer.BulkNames(decode.KeyBulkEndpoints, len(answer.Raw))
	isNext := func(local string) bool { return strings.EqualFold(local, next) }
	return isNext(request.Value(decode.KeyBulkStart)) || slices.ContainsFunc(reported, isNext)
}

func describeProblem(problem decode.Problem) string {
	problem.Text = quoted(problem.Text)
	return problem.String()
}
