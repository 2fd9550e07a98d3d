package textlog

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"regexp"
	"strings"

	"github.com/mgcpdump/mgcpdump/decode"
)

// hexRow is a line of tcpdump -x or -X. Two spaces end the hex, before the same bytes as text.
var hexRow = regexp.MustCompile(`^\s*0x[0-9a-f]{4}: +((?:[0-9a-f]{2,4} ?)+)`)

// hexDump collects the bytes of one packet.
type hexDump struct {
	packet []byte
	line   int64 // of its first row
}

// add reports whether the line is a row.
func (h *hexDump) add(line string, number int64) bool {
	row := hexRow.FindStringSubmatch(line)
	if row == nil {
		return false
	}
	if len(h.packet) == 0 {
		h.line = number
	}
	if len(h.packet) < maxLine {
		h.packet, _ = hex.AppendDecode(h.packet, []byte(strings.ReplaceAll(row[1], " ", ""))) // a damaged row gives what it has
	}
	return true
}

// emit finds the UDP header by its ports, whatever headers come before it.
func (h *hexDump) emit(r *Reader, e *envelope) {
	const udpHeader = 8
	ports := binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(nil, e.src.Port()), e.dst.Port())
	at := bytes.Index(h.packet, ports)
	if at < 0 || len(h.packet) < at+udpHeader {
		return
	}
	payload := h.packet[at+udpHeader:]
	size := int(binary.BigEndian.Uint16(h.packet[at+4:])) - udpHeader
	e.cut = size > len(payload)
	payload = payload[:max(min(size, len(payload)), 0)]
	if decode.Sniff(payload, e.cut) {
		e.promises = false
		r.emit(e, h.line, string(payload), false)
	}
}
