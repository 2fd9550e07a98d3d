package store

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// The capture points, and what was lost between them. Durations are in nanoseconds.

var pointsOfFormat2 = []addition{
	// A point has a row for each of its files.
	emptyTable("point", `id INTEGER, position INTEGER, input INTEGER, interface INTEGER, interface_name TEXT, clock_offset INTEGER,
		ahead INTEGER, since INTEGER, drift INTEGER, basis INTEGER, against INTEGER, samples INTEGER, margin INTEGER, misfits INTEGER`,
		", PRIMARY KEY (id, position)"),
	emptyTable("loss", `from_point INTEGER, to_point INTEGER, commands INTEGER, commands_lost INTEGER, answers INTEGER,
		answers_lost INTEGER, missed INTEGER, delay_least INTEGER, delay_median INTEGER, delay_p95 INTEGER, delay_most INTEGER`, ""),
	emptyTable("vanished", "input INTEGER, frame INTEGER, txn INTEGER, from_point INTEGER, to_point INTEGER", ""),
}

// driftUnit makes a whole number of a drift, and is off by less than a microsecond in a day.
const driftUnit = 1e-12

// AddPoint adds one of the files of a capture point.
func (b *Batch) AddPoint(p *model.Point, position, input int) {
	c := &b.tables[pointTable]
	c.put("id", int64(p.ID))
	c.put("position", int64(position))
	c.put("input", int64(input))
	c.put("interface", int64(p.Interface))
	c.put("interface_name", orNull(p.InterfaceName))
	c.put("clock_offset", int64(p.Offset))
	c.put("ahead", int64(p.Ahead))
	c.put("since", p.Since)
	c.put("drift", int64(math.Round(p.Drift/driftUnit)))
	c.put("basis", int64(p.Basis))
	c.put("against", int64(p.Against))
	c.put("samples", p.Samples)
	c.put("margin", int64(p.Margin))
	c.put("misfits", p.Misfits)
}

// AddLoss adds the counts of one direction between two points.
func (b *Batch) AddLoss(l *model.Loss) {
	c := &b.tables[lossTable]
	c.put("from_point", int64(l.From))
	c.put("to_point", int64(l.To))
	c.put("commands", l.Commands.Sent)
	c.put("commands_lost", l.Commands.Lost)
	c.put("answers", l.Answers.Sent)
	c.put("answers_lost", l.Answers.Lost)
	c.put("missed", l.Missed)
	var delay model.Spread
	if l.Delay != nil {
		delay = *l.Delay
	}
	c.put("delay_least", onlyIf(l.Delay != nil, int64(delay.Least)))
	c.put("delay_median", int64(delay.Median))
	c.put("delay_p95", int64(delay.P95))
	c.put("delay_most", int64(delay.Most))
}

// AddVanished adds a frame that never reached the next point.
func (b *Batch) AddVanished(v model.Vanished) {
	c := &b.tables[vanishedTable]
	c.put("input", int64(v.Input))
	c.put("frame", v.Frame)
	c.put("txn", v.Transaction)
	c.put("from_point", int64(v.From))
	c.put("to_point", int64(v.To))
}

func (r *Reader) readPoints(ctx context.Context, o *model.Overview) error {
	var p model.Point
	var input int
	var drift int64
	const points = `SELECT id, input, interface, coalesce(interface_name, ''), clock_offset, ahead, since, drift, basis, against,
		samples, margin, misfits FROM point ORDER BY id, position`
	errPoints := r.each(ctx, points, nil, []any{
		&p.ID, &input, &p.Interface, &p.InterfaceName, &p.Offset, &p.Ahead, &p.Since, &drift, &p.Basis, &p.Against,
		&p.Samples, &p.Margin, &p.Misfits,
	}, func() error {
		if p.Drift = float64(drift) * driftUnit; len(o.Points) == 0 || o.Points[len(o.Points)-1].ID != p.ID {
			o.Points = append(o.Points, p)
		}
		last := &o.Points[len(o.Points)-1]
		last.Inputs = append(last.Inputs, input)
		return nil
	})
	var l model.Loss
	var least *time.Duration
	var delay model.Spread
	const losses = `SELECT from_point, to_point, commands, commands_lost, answers, answers_lost, missed,
		delay_least, delay_median, delay_p95, delay_most FROM loss ORDER BY min(from_point, to_point), max(from_point, to_point), from_point`
	errLosses := r.each(ctx, losses, nil, []any{
		&l.From, &l.To, &l.Commands.Sent, &l.Commands.Lost, &l.Answers.Sent, &l.Answers.Lost, &l.Missed,
		&least, &delay.Median, &delay.P95, &delay.Most,
	}, func() error {
		if l.Delay = nil; least != nil {
			delay.Least = *least
			l.Delay = new(delay)
		}
		o.Losses = append(o.Losses, l)
		return nil
	})
	return errors.Join(errPoints, errLosses)
}

// Vanished returns the frames whose datagrams never reached the next capture point.
func (r *Reader) Vanished(ctx context.Context) (frames []model.Vanished, err error) {
	var v model.Vanished
	const query = "SELECT input, frame, txn, from_point, to_point FROM vanished"
	err = r.each(ctx, query, nil, []any{&v.Input, &v.Frame, &v.Transaction, &v.From, &v.To}, func() error {
		frames = append(frames, v)
		return nil
	})
	return frames, err
}
