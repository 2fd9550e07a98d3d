package store

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

// ErrStop ends a visit early, and is not passed on.
var ErrStop = errors.New("stop")

func timingOf(flags int) correlate.Timing {
	switch {
	case flags&flagUntimed != 0:
		return correlate.Untimed
	case flags&flagCoarse != 0:
		return correlate.Coarse
	}
	return correlate.Exact
}

// Messages visits the selected messages in the order they were read.
func (r *Reader) Messages(ctx context.Context, s *Selection, visit func(*model.Message) error) error {
	return r.messages(ctx, messageRows(allOf(s.transactions()), s.otherMessages()), visit)
}

func (r *Reader) messages(ctx context.Context, rows string, visit func(*model.Message) error) error {
	var m model.Message
	var flags int64
	query := fmt.Sprintf(`SELECT m.seq, coalesce(m.txn, 0), m.time, m.input, m.frame, coalesce(w.src, ''), coalesce(w.dst, ''), m.flags,
		m.role, m.step, m.text FROM (%s) m LEFT JOIN way w ON w.id = m.way ORDER BY m.seq, m.step != %d, m.number`, rows, model.NoStep)
	targets := []any{&m.Seq, &m.Transaction, &m.Time, &m.Input, &m.Frame, &m.Src, &m.Dst, &flags, &m.Role, &m.Step, &m.Text}
	err := r.each(ctx, query, nil, targets, func() error {
		if m.TCPStep, m.Raw = 0, ""; m.Step == model.Backhauled {
			loadBackhaul(&m)
		}
		m.Media = m.Step.IsMedia()
		m.Timing = timingOf(int(flags))
		if m.Point = uint8(flags >> pointShift); m.Role == correlate.Final {
			m.Point = uint8(flags >> answerPointShift)
		}
		m.Cut = flags&flagCut != 0
		m.Implied = flags&flagImplied != 0
		m.OwnLog, m.Abridged, m.Refusal = flags&flagOwnLog != 0, flags&flagAbridged != 0, correlate.RefusalKind(flags/flagRefusal)
		m.KeepAlive = flags&flagKeepAlive != 0
		m.FromGateway = flags&flagFromGateway != 0
		return visit(&m)
	})
	if errors.Is(err, ErrStop) {
		return nil
	}
	return err
}

// HostNames returns the gateway's name for each address that exactly one name is known at.
func (r *Reader) HostNames(ctx context.Context) (map[string]string, error) {
	names := map[string]string{}
	var name, addresses string
	return names, r.each(ctx, "SELECT name, addresses FROM gateway", nil, []any{&name, &addresses}, func() error {
		for addr := range strings.FieldsSeq(addresses) {
			if known, seen := names[addr]; seen && known != name {
				names[addr] = "gateways"
			} else {
				names[addr] = name
			}
		}
		return nil
	})
}

// MediaPorts returns where the media of the selected calls went.
func (r *Reader) MediaPorts(ctx context.Context, s *Selection) (ports []model.MediaPort, err error) {
	var port model.MediaPort
	const query = "SELECT j.value, c.start, coalesce(c.end, ?) FROM connection c, json_each(c.ports) j"
	targets := []any{&port.Addr, &port.Start, &port.End}
	err = r.each(ctx, query+whereClause(s.connections()), []any{int64(math.MaxInt64)}, targets, func() error {
		ports = append(ports, port)
		return nil
	})
	return ports, err
}
