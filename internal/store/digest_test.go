package store

import (
	"errors"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
)

var packedRows = []TransactionRow{
	{ID: 7, Gateway: 1, Endpoint: 2, Kind: decode.NTFY, FromGateway: true, Text: "NTFY 1 a@b MGCP 1.0\r\n", Number: math.MaxUint32},
	{
		ID: 3, Gateway: 4, Endpoint: 5, Connection: 6, State: 9, Kind: decode.RSIP, Method: decode.Forced, Text: "\x00\xff", AnswerText: "500 2",
		Code: 500, Answered: true, Cut: true, AnswerCut: true, KeepAlive: true,
		Command: Place{OwnLog: true, Abridged: true, Point: 31, Position: 8, AddressPair: 1,
			Mark: correlate.Mark{Time: math.MaxInt64, Frame: 9, Input: 2}},
		Answer: Place{Point: 1, Position: 9, AddressPair: 2, Mark: correlate.Mark{Time: -1, Frame: 1, Timing: correlate.Coarse}},
	},
}

func TestAShelvedTransactionComesBackWhole(t *testing.T) {
	shelf, err := new(Writer).Shelve(filepath.Join(t.TempDir(), "shelf"), Need{}, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer shelf.Close()
	var got []TransactionRow
	errPut := errors.Join(shelf.put(packedRows), shelf.put(nil))
	err = shelf.each(t.Context(), func(row *shelvedRow) error {
		got = append(got, *row.whole())
		return nil
	})
	if err = errors.Join(errPut, err); err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(got, packedRows) {
		t.Errorf("got %+v\nwant %+v", got, packedRows)
	}
}

// A database comes from anywhere, and its digests may be damaged.
func FuzzDigests(f *testing.F) {
	var block digestBlock
	for _, row := range packedRows {
		block.add(&row)
	}
	f.Add(block.bytes)
	f.Add(block.bytes[:len(block.bytes)-1])
	f.Fuzz(func(t *testing.T, data []byte) {
		var first, second []digest
		if eachDigest(data, func(d *digest) { first = append(first, *d) }) != nil {
			return
		}
		var again packer
		var before digest
		for _, d := range first {
			d.pack(&again, &before)
			before = d
		}
		if err := eachDigest(again.bytes, func(d *digest) { second = append(second, *d) }); err != nil || !slices.Equal(first, second) {
			t.Errorf("%+v became %+v: %v", first, second, err)
		}
	})
}
