// Package extract writes the packets of an incident, finding, call or endpoint as pcapng, or else all packets,
// with comments. It reads them again from the inputs that the database records.
package extract

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/store"
)

type frameKey struct {
	input int
	frame int64
}

// extraction is the packets to write, and what to say of each.
type extraction struct {
	*session.Analysis
	Options
	comments map[frameKey][]string
	hosts    map[netip.Addr]bool // that sent or got a chosen message
	agents   map[string]bool     // names that those messages give
	ports    map[netip.AddrPort][]model.MediaPort
	inputs   []int // the database's number for each of paths
	paths    []string
	files    capture.Files
	gone     []model.Input // the files of a live run that had some of them, oldest first
	lacks    string        // sentences on the inputs that a whole extract cannot have
	overview *model.Overview
	links    map[uint8]capture.LinkType // of each capture point
	names    []hostName                 // of the agents
	out      *capture.Writer
	senders  map[rebuiltWay]*rebuiltSender
	err      error
}

// Options say what is written beside the selected packets.
type Options struct {
	Media bool           // their calls' RTP and UDPTL
	Whole bool           // every other frame, and the verdict
	Zone  *time.Location // of the verdict's times; nil is UTC
}

// Write writes the selected packets.
func Write(ctx context.Context, w io.Writer, a *session.Analysis, options Options) error {
	x := &extraction{
		Analysis: a, Options: options, comments: map[frameKey][]string{},
		hosts: map[netip.Addr]bool{}, agents: map[string]bool{}, ports: map[netip.AddrPort][]model.MediaPort{},
	}
	out := bufio.NewWriterSize(w, 64<<10)
	return cmp.Or(x.write(ctx, out), out.Flush())
}

func (x *extraction) write(ctx context.Context, out io.Writer) (err error) {
	if x.overview, err = x.Original.Overview(ctx); err != nil {
		return err
	}
	if x.Whole {
		return x.writeWhole(ctx, out)
	}
	if err := errors.Join(x.chooseMessages(ctx), x.chooseProof(ctx), x.chooseEvidence(ctx), x.chooseMedia(ctx)); err != nil {
		return err
	}
	if len(x.comments) == 0 {
		return errors.Join(x.TellEmpty(store.Transactions), errors.New("there is no packet to extract: none matches the filters"))
	}
	x.leaveOutLogs()
	if err := x.findInputs(); err != nil {
		return err
	}
	kept, err := x.choosePackets(ctx)
	if err != nil {
		return err
	}
	leftOut := x.leftOut(kept)
	if x.out, err = capture.NewWriter(out, x.title()+" It "+leftOut+"."+originComment); err != nil {
		return err
	}
	x.Note("the extract " + leftOut)
	if x.Redactor != nil {
		err = x.rebuildPackets(ctx)
	} else {
		err = x.copyPackets(ctx)
	}
	switch {
	case err != nil:
		return err
	case x.Filter.IsEmpty():
		return x.out.WriteEnd(x.overview.Clock)
	}
	return x.out.Finish()
}

// title is the comment on the whole file.
func (x *extraction) title() string {
	title := capture.ExtractComment + "."
	if x.Redactor != nil {
		title = capture.ExtractComment + ", and redacted: host names and addresses are replaced, and private text is masked."
	}
	if x.overview.HasAlignedPoints() {
		title += alignedComment
	}
	return title
}

// visitor is what a pass over the inputs calls. Any of its functions may be nil.
type visitor struct {
	frame    func(frameKey, *capture.Frame)
	fragment func(frameKey) // an earlier piece of the current frame's datagram
	datagram func(frameKey, *capture.Datagram)
	writes   bool // so the file is told of the packets that the inputs lack
}

func (x *extraction) read(ctx context.Context, visit visitor) error {
	var options capture.Options
	if visit.frame != nil {
		options.OnFrame = func(input int32, f *capture.Frame) { visit.frame(frameKey{x.inputs[input], f.Number}, f) }
	}
	reader, err := capture.Open(x.paths, options)
	if err != nil {
		return err
	}
	x.place(reader)
	wanted := capture.Wanted{
		Signalling: decode.Sniff, Backhaul: decode.FindBackhaul, Media: func(payload []byte) int { return len(payload) },
	}
	decoder := capture.NewDecoder(wanted, func(batch *capture.Batch) *capture.Batch {
		for i := 0; visit.datagram != nil && i < len(batch.Datagrams); i++ {
			d := &batch.Datagrams[i]
			visit.datagram(frameKey{x.inputs[d.Input], d.Frame}, d)
		}
		return batch
	})
	if visit.writes {
		decoder.OnDrops = x.out.AddDrops
	}
	if visit.fragment != nil {
		decoder.OnFragment = func(input int32, frame int64) { visit.fragment(frameKey{x.inputs[input], frame}) }
	}
	_, err = reader.Run(ctx, decoder)
	return cmp.Or(err, ctx.Err(), x.err)
}

// wants also takes what the database does not list: media, ICMP errors and names.
func (x *extraction) wants(key frameKey, d *capture.Datagram) bool {
	if d.Kind == capture.Name {
		return x.agents[strings.ToLower(strings.TrimSuffix(d.Payload, "."))]
	}
	bounced := d.Kind == capture.Unreachable && x.Filter.IsEmpty() && x.hosts[d.Src.Addr()]
	if _, chosen := x.comments[key]; chosen || bounced {
		return d.Kind <= capture.Unreachable || d.Kind == capture.Backhaul
	}
	during := func(port model.MediaPort) bool { return d.Time >= port.Start && d.Time <= port.End }
	return d.Kind == capture.Media && (slices.ContainsFunc(x.ports[d.Src], during) || slices.ContainsFunc(x.ports[d.Dst], during))
}

// hostName is a name that the input gives to an address.
type hostName struct {
	addr netip.Addr
	name string
}

// choosePackets is a pass before the one that writes, since only the last fragment shows that the first is wanted,
// and the file starts with a count. It returns how many frames are chosen.
func (x *extraction) choosePackets(ctx context.Context) (kept int64, err error) {
	var current frameKey
	fragments := map[frameKey][]frameKey{}
	x.links = map[uint8]capture.LinkType{}
	err = x.read(ctx, visitor{
		frame: func(key frameKey, f *capture.Frame) {
			if current = key; f.Ready == nil {
				x.links[f.Point] = f.Link
			}
		},
		fragment: func(piece frameKey) { fragments[current] = append(fragments[current], piece) },
		datagram: func(key frameKey, d *capture.Datagram) {
			if wanted := x.wants(key, d); wanted && d.Kind == capture.Name {
				x.names = append(x.names, hostName{d.Src.Addr(), d.Payload})
			} else if wanted {
				for _, piece := range append(fragments[key], key) {
					x.keep(piece)
				}
			}
		},
	})
	for key := range x.comments {
		if _, isRead := slices.BinarySearch(x.inputs, key.input); isRead {
			kept++
		}
	}
	return kept, err
}

// copyPackets writes the chosen frames as they were captured.
func (x *extraction) copyPackets(ctx context.Context) error {
	for _, host := range x.names {
		x.err = cmp.Or(x.err, x.out.WriteName(host.addr.AsSlice(), host.name))
	}
	if err := cmp.Or(x.err, x.addInterfaces(x.links)); err != nil {
		return err
	}
	return x.read(ctx, visitor{writes: true, frame: func(key frameKey, f *capture.Frame) {
		if _, chosen := x.comments[key]; (chosen || x.Whole) && f.Ready == nil {
			x.err = cmp.Or(x.err, x.writeFrame(f, x.commentsWithOrigin(key)))
		}
	}})
}
