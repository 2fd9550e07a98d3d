// Command compile writes NAME.pcap beside each NAME.scenario that it is given.
package main

import (
	"log"
	"os"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
)

func main() {
	for _, path := range os.Args[1:] {
		if err := compile(path); err != nil {
			log.Fatalf("%s: %v", path, err)
		}
	}
}

func compile(path string) error {
	script, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	s, err := scenario.Compile(string(script))
	if err != nil {
		return err
	}
	return os.WriteFile(strings.TrimSuffix(path, ".scenario")+".pcap", scenario.Pcap(s.Packets), 0o644)
}
