package extract

import (
	"context"
	"fmt"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
)

// Which frames an extract keeps, as the database tells.

func (x *extraction) keep(key frameKey) {
	if _, kept := x.comments[key]; !kept {
		x.comments[key] = nil
	}
}

// attempt is the copies of a command that went to one address.
type attempt struct {
	transaction int64
	to          string
}

// isCopy reports whether a message only says again what an earlier one has, and notes its attempt as seen.
func isCopy(m *model.Message, seen map[attempt]bool) bool {
	if m.Role != correlate.FirstCopy && m.Role != correlate.Repeat {
		return m.Role == correlate.FinalAgain || m.Role == correlate.Duplicate
	}
	this := attempt{m.Transaction, m.Dst}
	again := seen[this]
	seen[this] = true
	return again
}

func (x *extraction) chooseMessages(ctx context.Context) error {
	var parsed decode.Message
	attempts := map[attempt]bool{}
	aligned, onlyProof := x.overview.HasAlignedPoints(), x.Selection.NamesIncidents() && !x.Selection.NamesFindings()
	return x.Original.Signalling(ctx, x.Selection, func(m *model.Message) error {
		// On one interface, what two files both hold would pass for a repeat.
		if m.Role == correlate.Duplicate && len(x.overview.Inputs) > 1 && !aligned {
			return nil
		}
		if onlyProof && !aligned && isCopy(m, attempts) { // with several points, the copies show where the loss is
			return nil
		}
		x.keep(frameKey{m.Input, m.Frame})
		x.hosts[model.ParseAddr(m.Src).Addr()] = true
		parsed.Parse(m.Text, m.Cut)
		for _, key := range []decode.Key{decode.KeyNotifiedEntity, decode.KeyRedirect, decode.KeyRedirectList} {
			for _, entity := range decode.ParseEntityList(parsed.Value(key)) {
				x.agents[strings.ToLower(entity.Host)] = true
			}
		}
		return nil
	})
}

// chooseProof comments on the frames that prove the incidents which were asked for. It brings
// all of them, and of the copies of their commands only those that are cited.
func (x *extraction) chooseProof(ctx context.Context) error {
	if !x.Selection.NamesIncidents() && !x.Whole {
		return nil
	}
	incidents, err := x.Incidents(ctx, x.Selection)
	for _, in := range incidents {
		explanation := fmt.Sprintf("\n%s\nWhy: %s\nNext: %s", escape.Text(in.Summary), escape.Text(in.Reasoning), escape.Text(in.Advice))
		for _, e := range in.Evidence {
			key := frameKey{e.Input, e.Frame}
			comment := fmt.Sprintf("%s (%s, incident %d): %s", in.Cause, in.Severity, in.ID, escape.Text(e.Note))
			x.comments[key], explanation = append(x.comments[key], comment+explanation), ""
		}
	}
	return err
}

// chooseEvidence comments on the chosen frames. A finding that was asked for
// brings all of its own, ICMP and media too.
func (x *extraction) chooseEvidence(ctx context.Context) error {
	findings, err := x.Findings(ctx, x.Selection)
	for _, f := range findings {
		explanation := fmt.Sprintf("\n%s\nNext: %s", escape.Text(f.Summary), f.Advice)
		for _, e := range f.Evidence {
			key := frameKey{e.Input, e.Frame}
			if comments, chosen := x.comments[key]; chosen || x.Selection.NamesFindings() || x.Whole {
				comment := fmt.Sprintf("%s (%s, finding %d): %s", f.Rule, f.Severity, f.ID, escape.Text(e.Note))
				x.comments[key] = append(comments, comment+explanation)
				explanation = ""
			}
		}
	}
	return err
}

func (x *extraction) chooseMedia(ctx context.Context) error {
	if !x.Media {
		return nil
	}
	ports, err := x.Original.MediaPorts(ctx, x.Selection)
	for _, port := range ports {
		addr := model.ParseAddr(port.Addr)
		x.ports[addr] = append(x.ports[addr], port)
	}
	return err
}
