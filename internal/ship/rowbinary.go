package ship

import (
	"encoding/binary"
	"encoding/json"
	"math"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/model"
)

// rowBinary builds ClickHouse's RowBinary, in which text is only ever data.
type rowBinary []byte

func (b rowBinary) text(s string) rowBinary {
	return append(binary.AppendUvarint(b, uint64(len(s))), s...)
}

func (b rowBinary) number(n int64) rowBinary { return binary.LittleEndian.AppendUint64(b, uint64(n)) }

func (b rowBinary) flag(set bool) rowBinary {
	if set {
		return append(b, 1)
	}
	return append(b, 0)
}

// cell appends a value as the columns that stream.table makes for it.
func (b rowBinary) cell(c model.Column, v model.Value) rowBinary {
	switch c.Kind {
	case model.Text:
		return b.text(v.Text)
	case model.TextList:
		return appendArray(b, v.Text, rowBinary.text)
	case model.IntegerList:
		return appendArray(b, v.Text, rowBinary.number)
	}
	const isNull, isSet = 1, 0
	switch {
	case isRequired(c):
	case v.Null && c.Kind == model.Time:
		return append(b, isNull, isNull)
	case v.Null:
		return append(b, isNull)
	default:
		b = append(b, isSet)
	}
	switch c.Kind {
	case model.Decimal:
		return b.number(int64(math.Float64bits(v.Decimal)))
	case model.Time:
		b = binary.LittleEndian.AppendUint32(b, uint32(v.Integer/int64(time.Second)))
		if v.Null {
			return append(b, isNull)
		}
		return append(b, isSet).number(v.Integer / int64(time.Microsecond))
	}
	return b.number(v.Integer)
}

func appendArray[T string | int64](b rowBinary, asJSON string, appendItem func(rowBinary, T) rowBinary) rowBinary {
	var items []T
	_ = json.Unmarshal([]byte(asJSON), &items) // NULL has no items
	b = binary.AppendUvarint(b, uint64(len(items)))
	for _, item := range items {
		b = appendItem(b, item)
	}
	return b
}
