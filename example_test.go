package mgcpdump_test

import (
	"context"
	"fmt"
	"log"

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
