package view

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

// Point is a capture point for programs.
type Point struct {
	ID        int      `json:"id"`
	Input     string   `json:"input"`
	Interface *string  `json:"interface"`
	Offset    float64  `json:"offset_s"`
	Margin    *float64 `json:"margin_s"`
	Drift     float64  `json:"drift_ppm"`
	Basis     string   `json:"basis"`
	Samples   int64    `json:"samples"`
	Inputs    []string `json:"inputs"`
}

// Loss is one direction between two points, for programs.
type Loss struct {
	From   int     `json:"from"`
	To     int     `json:"to"`
	Sent   int64   `json:"sent"`
	Lost   int64   `json:"lost"`
	Missed int64   `json:"missed_by_capture"`
	Delay  *Spread `json:"delay_ms"`
}

// Spread is a one-way delay, for programs.
type Spread struct {
	Min    float64 `json:"min"`
	Median float64 `json:"median"`
	P95    float64 `json:"p95"`
	Max    float64 `json:"max"`
}

func seconds(d time.Duration) float64 { return float64(d.Round(time.Microsecond).Microseconds()) / 1e6 }

func milliseconds(d time.Duration) float64 {
	return float64(d.Round(time.Microsecond).Microseconds()) / 1e3
}

// driftOf returns what a point's clock gains on the first's, in parts per million.
func driftOf(o *model.Overview, p *model.Point) float64 {
	if p.Basis == model.LeftAlone {
		return 0
	}
	return math.Round((p.Drift-o.Points[0].Drift)*1e7) / 10
}

func pointsOf(o *model.Overview) []Point {
	points := []Point{}
	for i := range o.Points {
		p := &o.Points[i]
		out := Point{
			ID: p.ID, Interface: textOrNull(p.InterfaceName), Offset: seconds(p.Offset), Drift: driftOf(o, p),
			Basis: p.Basis.String(), Samples: p.Samples,
		}
		for _, number := range p.Inputs {
			out.Inputs = append(out.Inputs, o.Inputs[number].Path)
		}
		if out.Input = out.Inputs[0]; p.Margin != 0 {
			out.Margin = new(seconds(p.Margin))
		}
		points = append(points, out)
	}
	return points
}

func lossesOf(o *model.Overview) []Loss {
	losses := []Loss{}
	for _, l := range o.Losses {
		out := Loss{From: l.From, To: l.To, Sent: l.Commands.Sent + l.Answers.Sent, Lost: l.Commands.Lost + l.Answers.Lost, Missed: l.Missed}
		if d := l.Delay; d != nil {
			out.Delay = &Spread{milliseconds(d.Least), milliseconds(d.Median), milliseconds(d.P95), milliseconds(d.Most)}
		}
		losses = append(losses, out)
	}
	return losses
}

// mostAlone bounds the points that are named although they share nothing: a folder may hold hundreds of unrelated captures.
const mostAlone = 4

// Fact is a line on the input, with its label.
type Fact struct{ Label, Text string }

// PointFacts tells of the capture points, their clocks and the loss between them. One point as it was stamped needs no word.
func PointFacts(o *model.Overview) (facts []Fact) {
	if !o.HasAlignedPoints() && (len(o.Points) < 2 || len(o.Inputs) < 2 || len(o.Points) > mostAlone) {
		return nil
	}
	for i := range o.Points {
		if p := &o.Points[i]; p.Basis != model.LeftAlone || len(o.Points) <= mostAlone {
			facts = append(facts, Fact{fmt.Sprint("Point ", p.ID), o.PointName(p) + ": " + clockOf(p)})
		}
	}
	for _, l := range o.Losses {
		facts = append(facts, Fact{fmt.Sprintf("%d to %d", l.From, l.To), lossOf(l)})
	}
	return facts
}

// pointFactsInBrief keeps the directions that lost most, since each further point brings several more.
func pointFactsInBrief(o *model.Overview) []Fact {
	const most = 6 // all the directions between three points
	if len(o.Losses) <= most {
		return PointFacts(o)
	}
	lost := func(l model.Loss) int64 { return l.Commands.Lost + l.Answers.Lost }
	brief := *o
	brief.Losses = slices.SortedStableFunc(slices.Values(o.Losses), func(a, b model.Loss) int { return cmp.Compare(lost(b), lost(a)) })[:most]
	rest := words.Count(len(o.Losses)-most, "more direction") + " between these points, with no greater loss; --all shows every one"
	return append(PointFacts(&brief), Fact{"Also", rest})
}

func clockOf(p *model.Point) string {
	switch p.Basis {
	case model.LeftAlone:
		return "it shares no message with another point, so its clock is not corrected; --offset would set it"
	case model.Reference:
		return "times are shown by its clock"
	case model.SetByHand:
		text := "its clock is " + words.Offset(p.Ahead) + ", as --offset says"
		if p.Margin > time.Second {
			text += fmt.Sprintf("; but by what it shares with point %d, that is wrong by about %s", p.Against, words.Span(p.Margin))
		}
		return text
	}
	text := "its clock is " + words.Offset(p.Ahead)
	if p.Ahead == 0 {
		text = "its clock agrees"
	}
	if p.Margin != 0 {
		text += ", to within " + words.Span(p.Margin)
	}
	if ppm := p.Drift * 1e6; ppm >= 1 {
		text += fmt.Sprintf(", and gains %.0f ppm", ppm)
	} else if ppm <= -1 {
		text += fmt.Sprintf(", and loses %.0f ppm", -ppm)
	}
	switch p.Basis {
	case model.SharedBothWays:
		text += fmt.Sprintf(", from %s that point %d saw too", words.Count(p.Samples, "transaction"), p.Against)
	case model.SharedOneWay:
		text += fmt.Sprintf(", from %s that point %d saw too; no answer was seen at both, so this includes the network delay",
			words.Count(p.Samples, "command"), p.Against)
	default:
		text += fmt.Sprintf(", from %s whose command or answer is at point %d", words.Count(p.Samples, "transaction"), p.Against)
	}
	if p.Misfits > 0 {
		text += fmt.Sprintf("; this offset does not fit %s more (was a clock set meanwhile?), so those are counted twice",
			words.Number(p.Misfits))
	}
	return text
}

func lossOf(l model.Loss) string {
	var parts []string
	for _, each := range []struct {
		model.Tally
		noun string
	}{{l.Commands, "command"}, {l.Answers, "answer"}} {
		switch sent := words.Count(each.Sent, each.noun); {
		case each.Sent == 0:
		case each.Lost > 0:
			parts = append(parts, fmt.Sprintf("of %s that passed point %d, %s never reached point %d", sent, l.From, words.Number(each.Lost), l.To))
		case each.Sent == 1:
			parts = append(parts, "the one "+each.noun+" arrived")
		default:
			parts = append(parts, "all "+sent+" arrived")
		}
	}
	if l.Missed > 0 {
		parts = append(parts, fmt.Sprintf("the capture at point %d missed %s that arrived", l.To, words.Number(l.Missed)))
	}
	if d := l.Delay; d != nil {
		inTenths := func(d time.Duration) string { return fmt.Sprintf("%.1f", milliseconds(d)) }
		text := "the delay is " + inTenths(d.Least)
		if inTenths(d.Most) != inTenths(d.Least) {
			text += " to " + inTenths(d.Most) + " ms, with a median of " + inTenths(d.Median)
		}
		parts = append(parts, text+" ms")
	}
	return strings.Join(parts, "; ")
}
