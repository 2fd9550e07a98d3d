// Package align finds the capture points among some inputs, and how their clocks differ.
//
// It skims the inputs before they are merged, and stops as soon as it knows enough. A single
// point is not read at all, and of rotated files only the first and the last few packets are.
package align

import (
	"context"
	"net/netip"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// Plan is how some inputs fit together.
type Plan struct {
	Points []model.Point
	// ChangesIDs has the points on whose way something rewrites the ids of IP packets.
	ChangesIDs map[int]bool

	own map[int]netip.Addr // by point, of the host that wrote a log
}

// Offset is a clock that the user sets.
type Offset struct {
	// Input is a file or a folder. A file's name alone will do, and a colon may add an interface's name or number.
	Input string
	Ahead time.Duration
}

// Inputs makes a plan for the inputs of a Reader, and has the Reader follow it. Pipes must have been spooled.
func Inputs(ctx context.Context, reader *capture.Reader, offsets []Offset) (*Plan, error) {
	s := newSurvey(ctx, reader)
	if err := s.setByHand(offsets); err != nil {
		return nil, err
	}
	if len(s.tracks()) > 1 {
		s.skim()
		s.joinRotations()
	}
	plan := planOf(s.tracks())
	if model.AreAligned(plan.Points) {
		placements := Placements(plan.Points)
		for i := range placements {
			placements[i].Own = plan.own[int(placements[i].Point)+1]
		}
		reader.Place(placements)
	}
	return plan, nil
}

// Placements tells a Reader where the frames of some points belong. It counts the points from 0.
func Placements(points []model.Point) (placements []capture.Placement) {
	const lastPoint = 255
	for _, p := range points {
		for _, input := range p.Inputs {
			placements = append(placements, capture.Placement{
				Input: input, Interface: p.Interface, Point: uint8(min(p.ID-1, lastPoint)),
				Clock: capture.Clock{Ahead: p.Ahead, Since: p.Since, Drift: p.Drift},
			})
		}
	}
	return placements
}
