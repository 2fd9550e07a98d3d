// Command generate writes simulated outages to a folder: NAME.pcap, and in NAME.json the incidents that it holds.
//
//	generate -seed 7 -faults agent-dies,span-down DIR
//	generate -seeds 5 -singles -pairs DIR
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/mgcpdump/mgcpdump/internal/testkit/outage"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
)

func main() {
	log.SetFlags(0)
	var (
		first   = flag.Uint64("seed", 1, "the first seed")
		seeds   = flag.Uint64("seeds", 1, "how many seeds")
		singles = flag.Bool("singles", false, "write each fault alone, and a healthy network")
		pairs   = flag.Bool("pairs", false, "write each pair of faults")
		given   []outage.Fault
	)
	flag.Func("faults", fmt.Sprint("faults for every network, with commas between: ", outage.Faults()), func(names string) error {
		for name := range strings.SplitSeq(names, ",") {
			fault, err := outage.ParseFault(name)
			if err != nil {
				return err
			}
			given = append(given, fault)
		}
		return nil
	})
	flag.Parse()
	if flag.NArg() != 1 {
		log.Fatal("give one folder, after the flags; -h lists them")
	}
	if err := os.MkdirAll(flag.Arg(0), 0o755); err != nil {
		log.Fatal(err)
	}
	for _, faults := range combinations(*singles, *pairs) {
		for i := range *seeds {
			if err := write(flag.Arg(0), *first+i, append(faults, given...)); err != nil {
				log.Fatal(err)
			}
		}
	}
}

func combinations(singles, pairs bool) (sets [][]outage.Fault) {
	if singles || !pairs {
		sets = append(sets, nil)
	}
	all := outage.Faults()
	for i, one := range all {
		if singles {
			sets = append(sets, []outage.Fault{one})
		}
		for _, other := range all[i:] {
			if pairs && one != outage.MirrorPauses {
				sets = append(sets, []outage.Fault{one, other})
			}
		}
	}
	return sets
}

// answer is the JSON beside a capture.
type answer struct {
	About     string     `json:"about"`
	Incidents []incident `json:"incidents"`
}

// incident leaves out what the capture cannot support.
type incident struct {
	Cause        string    `json:"cause"`
	Culprit      string    `json:"culprit"`
	Start        time.Time `json:"start"`
	Within       float64   `json:"within"`
	Open         *bool     `json:"open,omitzero"`
	StillBroken  []string  `json:"still_broken,omitzero"`
	CallsFailed  [2]int    `json:"calls_failed"`
	CallsDropped int       `json:"calls_dropped"`
}

func answerFor(network *outage.Network) answer {
	a := answer{About: network.About, Incidents: []incident{}}
	for _, truth := range network.Truth {
		i := incident{
			Cause: truth.Cause, Culprit: truth.Culprit, Start: truth.Start, Within: truth.Within.Seconds(),
			CallsFailed: [2]int{truth.CallsFailed.Least, truth.CallsFailed.Most}, CallsDropped: truth.CallsDropped,
		}
		if truth.EndKnown {
			i.Open, i.StillBroken = &truth.Open, append([]string{}, truth.StillBroken...)
		}
		a.Incidents = append(a.Incidents, i)
	}
	return a
}

func write(folder string, seed uint64, faults []outage.Fault) error {
	name := "healthy"
	if len(faults) > 0 {
		name = faults[0].String()
		for _, fault := range faults[1:] {
			name += "+" + fault.String()
		}
	}
	path := filepath.Join(folder, fmt.Sprintf("%s.%d", name, seed))
	network := outage.Generate(seed, faults...)
	text, err := json.MarshalIndent(answerFor(network), "", "  ")
	if err != nil {
		return err
	}
	if err := os.WriteFile(path+".json", append(text, '\n'), 0o644); err != nil {
		return err
	}
	return os.WriteFile(path+".pcap", scenario.Pcap(network.Packets), 0o644)
}
