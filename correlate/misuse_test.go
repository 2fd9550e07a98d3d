package correlate_test

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

// eventsOf adds packets as fill reads them, and returns what came of it.
func eventsOf(packets []scenario.Packet, fill func(m *correlate.Message, text string, cut bool)) (events []string) {
	c := correlate.New(correlate.Config{}, func(ev *correlate.Event) { events = append(events, describe(ev)) })
	var m correlate.Message
	for i, p := range packets {
		now := correlate.Time(scenario.Start.Add(p.Time).UnixNano())
		c.Advance(now)
		fill(&m, string(p.Payload), i%23 == 22)
		c.Add(&correlate.Origin{Mark: correlate.Mark{Time: now, Frame: int64(i + 1)}, Src: p.Src, Dst: p.Dst}, &m)
	}
	c.Close()
	return append(events, fmt.Sprintf("calls %d", c.Totals().Calls), fmt.Sprint(c.Totals()))
}

func TestAMessageGivesTheSameHoweverItWasFilled(t *testing.T) {
	const anyLine = "ca>gw CRCX aaln/$ | C: 1 | M: recvonly => 200 | Z: aaln/1@gw1.example.net | I: 1 || sdp(gw:4000 PCMU)\n"
	const other = "CRCX 1 ds/1@other MGCP 1.0\nX: 9\nS: L/rg\nM: inactive\nP: PS=1\n\nv=0\nm=image 9 udptl t38\n"
	var parser correlate.Parser
	fills := map[string]func(*correlate.Message, string, bool){
		"its own Parse": (*correlate.Message).Parse,
		"a literal": func(m *correlate.Message, text string, cut bool) {
			var decoded decode.Message
			decoded.Parse(text, cut)
			*m = correlate.Message{Message: decoded}
		},
		"Parse after a Parser": func(m *correlate.Message, text string, cut bool) {
			parser.Parse(m, other, false)
			m.Parse(text, cut)
		},
		"an assignment after a Parser": func(m *correlate.Message, text string, cut bool) {
			var decoded decode.Message
			decoded.Parse(text, cut)
			parser.Parse(m, text, !cut)
			m.Message = decoded
		},
	}
	for _, script := range []string{anyLine, randomScript(3, 1000)} {
		packets := scenariotest.Compile(t, script).Packets
		want := eventsOf(packets, parser.Parse)
		if slices.Contains(want, "calls 0") {
			t.Fatal("no call was counted")
		}
		for name, fill := range fills {
			if !slices.Equal(eventsOf(packets, fill), want) {
				t.Errorf("messages filled by %s give other events", name)
			}
		}
	}
}

// extremes returns a type's zero value, and for a number its limits too. A pointer points to a zero value.
func extremes(of reflect.Type) []reflect.Value {
	zero := reflect.New(of).Elem()
	switch {
	case of.Kind() == reflect.Pointer:
		return []reflect.Value{reflect.New(of.Elem())}
	case zero.CanInt():
		largest := int64(math.MaxInt64) >> (64 - of.Bits())
		return []reflect.Value{zero, reflect.ValueOf(largest).Convert(of), reflect.ValueOf(-largest - 1).Convert(of)}
	case zero.CanUint():
		return []reflect.Value{zero, reflect.ValueOf(uint64(math.MaxUint64)).Convert(of)}
	}
	return []reflect.Value{zero}
}

// callAtExtremes fails the test if a function panics at the extremes of its arguments.
func callAtExtremes(t *testing.T, name string, function reflect.Value) {
	const mostExtremes = 3
	for turn := range mostExtremes {
		var args []reflect.Value
		for of := range function.Type().Ins() {
			choices := extremes(of)
			args = append(args, choices[turn%len(choices)])
		}
		func() {
			defer func() {
				if failure := recover(); failure != nil {
					t.Errorf("%s%v: %v", name, args, failure)
				}
			}()
			function.Call(args)
		}()
	}
}

func callMethods(t *testing.T, pointer reflect.Value) {
	for method, bound := range pointer.Methods() {
		callAtExtremes(t, fmt.Sprint(pointer.Type(), ".", method.Name), bound)
	}
}

func TestNoMethodFailsOnAZeroOrExtremeValue(t *testing.T) {
	// Every exported type of both packages is reached from these, through fields, arguments and results.
	pending := []reflect.Type{reflect.TypeFor[correlate.Correlator](), reflect.TypeFor[correlate.Parser](), reflect.TypeFor[correlate.Event]()}
	for _, function := range []any{
		correlate.New, correlate.AsksForT38, decode.AppendAcks, decode.AppendFaxFields, decode.CarriesModems, decode.CodeMeaning,
		decode.CodecName, decode.Events, decode.ExpandLocal, decode.FirstSDP, decode.LookupVBDReason, decode.MatchLocal, decode.OptionText,
		decode.ParseCodecs, decode.ParseCounters, decode.ParseDigitMap, decode.ParseEndpointName, decode.ParseEntity, decode.ParseEntityList,
		decode.ParseEventParams, decode.ParseFaxFrame, decode.ParseFaxOptions, decode.ParseKey, decode.ParseMetrics, decode.ParseMode,
		decode.ParseOptions, decode.ParseQuarantine, decode.ParseRTP, decode.ParseReason, decode.ParseRedundancy, decode.ParseRequestedEvents,
		decode.ParseRestartMethod, decode.ParseToneEvent, decode.ParseUDPTL, decode.ReasonMeaning, decode.Sniff, decode.Split,
		decode.SplitList, decode.SplitSDP, decode.StaticFormat, new(decode.SDP).Parse, (*decode.SDP).OffersT38,
	} {
		callAtExtremes(t, fmt.Sprintf("%T", function), reflect.ValueOf(function))
		pending = append(pending, reflect.TypeOf(function))
	}
	ours := []string{reflect.TypeFor[correlate.Event]().PkgPath(), reflect.TypeFor[decode.Event]().PkgPath()}
	seen := map[reflect.Type]bool{}
	for len(pending) > 0 {
		of := pending[0]
		pending = pending[1:]
		foreign := of.PkgPath() != "" && !slices.Contains(ours, of.PkgPath())
		if seen[of] || foreign {
			continue
		}
		seen[of], pending = true, append(pending, mentionedBy(of)...)
		for method := range reflect.PointerTo(of).Methods() {
			for _, value := range extremes(of) {
				receiver := reflect.New(of)
				receiver.Elem().Set(value)
				callAtExtremes(t, fmt.Sprint(of, ".", method.Name), receiver.Method(method.Index))
			}
			pending = append(pending, method.Type)
		}
	}
	if !seen[reflect.TypeFor[correlate.State]()] || !seen[reflect.TypeFor[decode.Scope]()] {
		t.Error("the search has missed types")
	}
	if (correlate.State{Service: math.MaxUint8, Notification: math.MaxUint8, Carrying: math.MaxUint8}).String() == "" {
		t.Error("a state has no words")
	}
}

// mentionedBy returns the types that an outside program meets in one.
func mentionedBy(of reflect.Type) (types []reflect.Type) {
	switch of.Kind() {
	case reflect.Pointer, reflect.Slice:
		return []reflect.Type{of.Elem()}
	case reflect.Func:
		return slices.AppendSeq(slices.Collect(of.Ins()), of.Outs())
	case reflect.Struct:
		for field := range of.Fields() {
			if field.IsExported() {
				types = append(types, field.Type)
			}
		}
	}
	return types
}

func TestNoMethodFailsOnTheRecordsOfAnEvent(t *testing.T) {
	r := new(run)
	r.Correlator = correlate.New(correlate.Config{}, func(ev *correlate.Event) {
		r.Namesakes(ev.Gateway)
		r.AgentsOf(ev.Transaction)
		for _, record := range []any{ev.Gateway, ev.Endpoint, ev.Transaction, ev.Silence, ev.Connection, ev.Call} {
			if pointer := reflect.ValueOf(record); !pointer.IsNil() {
				callMethods(t, pointer)
			}
		}
	})
	for _, p := range scenariotest.Compile(t, randomScript(4, 200)).Packets {
		r.see(&p)
	}
	callMethods(t, reflect.ValueOf(r.Correlator))
}

func TestCallsInAnyOrderWithinAnyLimits(t *testing.T) {
	packets := scenariotest.Compile(t, randomScript(5, 1500)).Packets
	want := play(t, randomScript(5, 1500)).Totals().Messages
	for _, limit := range []int{math.MinInt, -1, 1, 3, math.MaxInt} {
		limits := correlate.Limits{Transactions: limit, Text: max(limit, limit*1000), Gateways: limit, Endpoints: limit, Connections: limit}
		r := newRun(correlate.Config{THist: time.Duration(limit), Limits: limits, Reuse: true})
		upsets := []func(){r.Close, func() { r.Interrupt(0, "") }, func() { r.Restart(0, "") }, func() { r.Advance(math.MaxInt64) }}
		for i, p := range packets {
			if i%97 == 0 {
				upsets[i%len(upsets)]()
			}
			r.see(&p)
		}
		if got := r.Totals().Messages; got != want {
			t.Errorf("within %d it counted %d messages of %d", limit, got, want)
		}
	}
}

func TestTimeStartsWithTheFirstMessageIfNothingAdvancedIt(t *testing.T) {
	const start = correlate.Time(time.Hour)
	var kinds []correlate.Kind
	c := correlate.New(correlate.Config{Brief: true}, func(ev *correlate.Event) { kinds = append(kinds, ev.Kind) })
	var fired correlate.Time
	c.After(time.Millisecond, func() { fired = c.Now() })
	c.After(math.MaxInt64, func() { t.Error("an endless wait has ended") })
	var m correlate.Message
	m.Parse("AUEP 1 aaln/1@gw MGCP 1.0\n", false)
	c.Add(&correlate.Origin{Mark: correlate.Mark{Time: start, Frame: 1}}, &m)
	c.Advance(start.Add(time.Second / 2))
	c.Close()
	c.Close()
	want := []correlate.Kind{correlate.CommandSent, correlate.InputEnded, correlate.CommandAbandoned}
	if !slices.Equal(kinds, want) || c.Started() != start || fired != start.Add(time.Millisecond) {
		t.Errorf("it started at %d, fired at %d, and emitted %v", c.Started(), fired, kinds)
	}
}
