package mgcpdump_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/mgcpdump/mgcpdump"
)

func ExampleAnalyze() {
	result, err := mgcpdump.Analyze(context.Background(), []string{"sample-pcaps/lockstep-stall.pcap"}, mgcpdump.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Summary.Transactions, "transactions")
	for _, note := range result.Notes {
		fmt.Println("note:", note)
	}
	for _, f := range result.Findings {
		first := f.Evidence[0]
		fmt.Println(f.Severity, f.Rule, "on", f.Endpoints)
		fmt.Println("from frame", first.Frame, "of", result.Inputs[first.Input])
	}
	// Output:
	// 5 transactions
	// error lockstep-stall on [aaln/1@gw1.example.net]
	// from frame 3 of sample-pcaps/lockstep-stall.pcap
}

func ExampleAnalyze_incidents() {
	result, err := mgcpdump.Analyze(context.Background(), []string{"sample-pcaps/failover-failed.pcap"}, mgcpdump.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, in := range result.Incidents {
		fmt.Println(in.Cause, in.Culprit, "since", in.Start.Format(time.TimeOnly), "is", in.State)
		for _, down := range in.StillBroken {
			fmt.Printf("%s: %s\n", down.Name, down.Reason)
		}
	}
	// Output:
	// agent-down 192.0.2.1 since 10:00:30 is open
	// *@gw1.example.net: the backup, agent 192.0.2.2, refuses it with 500
}
