package decode_test

import (
	"fmt"

	"github.com/mgcpdump/mgcpdump/decode"
)

func ExampleMessage_Parse() {
	datagram := "200 7 OK\r\n.\r\nNTFY 8 aaln/1@gw1.example.net MGCP 1.0\r\nX: 3\r\nO: vbd/gwvbd(start, rc=ANSam)\r\n"
	var m decode.Message
	for datagram != "" {
		var text string
		text, datagram = decode.Split(datagram)
		m.Parse(text, false)
		if m.Kind == decode.Response {
			fmt.Println("answer", m.Code, "to", m.Transaction)
		}
		for event := range decode.Events(m.Value(decode.KeyObservedEvents)) {
			step := event.Transition()
			fmt.Println(m.Endpoint.Local, step.Procedure, step.Phase, "on", step.Reason)
		}
	}
	// Output:
	// answer 200 to 7
	// aaln/1 gwvbd start on ANSam
}
