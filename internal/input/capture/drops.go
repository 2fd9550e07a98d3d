package capture

// Drops are packets that a capture missed.
type Drops struct {
	Count int64 // 0 if it is not known
	// After is the time at which they began to be missed, or 0 if that was at any time before.
	After int64
}

// The options of pcapng that count drops.
const (
	dropCountOption      = 4 // of a packet block: since the packet before
	interfaceDropsOption = 5 // of a statistics block: since the capture began
	systemDropsOption    = 7

	mostDrops = 1 << 30 // a larger count, such as all ones, means unknown
)

// Our own statistics blocks are stamped with the time of what their comment says.
// Those of other programs are not trusted so, since editors keep them when they cut packets out.
const (
	endComment   = "mgcpdump: no MGCP was left out up to this time"
	dropsComment = "mgcpdump: the capture missed packets after this time"
)

const droppedNote = "the program that made it dropped packets"

// packetDrops returns how many packets were dropped just before that of a block.
func (s *pcapngSource) packetDrops(kind uint32, body, options []byte) (dropped int64) {
	if kind == obsoleteBlock {
		const unknown = 0xffff
		return int64(s.order.u16(body[2:]) % unknown)
	}
	s.eachOption(options, func(code uint16, value []byte) {
		if code == dropCountOption {
			dropped = s.dropCount(value)
		}
	})
	return dropped
}

func (s *pcapngSource) dropCount(value []byte) int64 {
	if len(value) != 8 || s.order.u64(value) >= mostDrops {
		return 0
	}
	return int64(s.order.u64(value))
}

// dropsBefore puts the news of drops in the place of a packet, which comes next.
func (s *pcapngSource) dropsBefore(f *Frame, from *ngInterface, count int64) {
	from.dropped += count
	s.queued = append(s.queued, *f)
	*f = Frame{Number: s.number - 1, Timing: Untimed, Ready: &Datagram{Kind: Dropped, Frame: count, Note: droppedNote}}
}

// readStatistics passes on how many more packets an interface has dropped, and what our own blocks mark.
func (s *pcapngSource) readStatistics(body []byte) {
	if len(body) < statisticsFieldsSize || s.order.u32(body) >= uint32(len(s.interfaces)) {
		return
	}
	var total int64
	var comment string
	s.eachOption(body[statisticsFieldsSize:], func(code uint16, value []byte) {
		switch code {
		case interfaceDropsOption, systemDropsOption:
			total = min(total+s.dropCount(value), mostDrops)
		case commentOption:
			comment = string(value)
		}
	})
	from := &s.interfaces[s.order.u32(body)]
	more, time := max(total-from.dropped, 0), from.nanoseconds(s.stamp(body))
	from.dropped += more
	inPlace := time >= s.lastTime // an editor may have moved the block to the end
	switch {
	case comment == dropsComment && inPlace:
		news := &Datagram{Kind: Dropped, Frame: more}
		if more > 0 {
			news.Note = droppedNote
		}
		s.queued = append(s.queued, Frame{Time: time, Number: s.number, Ready: news})
	case more > 0:
		s.queued = append(s.queued, Frame{Number: s.number, Timing: Untimed, Ready: &Datagram{Kind: DroppedEarlier, Frame: more}})
	}
	if comment == endComment {
		s.queued = append(s.queued, Frame{Time: time, Number: s.number, Ready: &Datagram{Kind: Watched}})
	}
}

// AddDrops records packets that were missed since the last one written.
// They go into the file with the next packet, or with Finish or WriteEnd.
func (w *Writer) AddDrops(drops Drops) {
	if drops.After == 0 {
		w.earlier += drops.Count
		return
	}
	if w.missed.After == 0 { // with no packet between them, the first spell stands for all
		w.missed.After = max(drops.After, w.lastTime)
	}
	w.missed.Count += drops.Count
}

// Finish writes the drops that came after the last packet.
func (w *Writer) Finish() error {
	missed, earlier := w.missed, w.earlier
	if len(w.interfaces) == 0 { // statistics belong to an interface
		return nil
	}
	w.missed, w.earlier = Drops{}, 0
	if missed.After != 0 {
		if err := w.writeStatistics(missed.After, missed.Count, dropsComment); err != nil {
			return err
		}
	}
	if earlier > 0 {
		return w.writeStatistics(w.lastTime, earlier, "")
	}
	return nil
}

// writeStatistics always gives the total, and as the interface's, since Wireshark shows only that count of the last block.
func (w *Writer) writeStatistics(time, moreDrops int64, comment string) error {
	w.dropped = min(w.dropped+moreDrops, mostDrops-1)
	w.begin(statisticsBlock)
	w.words(0, uint32(time>>32), uint32(time))
	w.option(commentOption, comment)
	if w.dropped > 0 {
		w.words(interfaceDropsOption|8<<16, uint32(w.dropped), 0)
	}
	w.words(0)
	return w.end()
}
