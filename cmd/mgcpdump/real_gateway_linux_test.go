package main

import (
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/testkit/rig"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

// realGateway is an OsmoMGW, an agent that never repeats a command, and a live run on the agent's link.
type realGateway struct {
	*testing.T
	network          *rig.Network
	dir, database    string
	gateway, watcher *rig.Process
	agent            net.Conn
	id               int
}

func newRealGateway(t *testing.T, options ...string) *realGateway {
	r := &realGateway{T: t, network: newNetwork(t), dir: t.TempDir()}
	r.database = r.dir + "/live.db"
	must(t, errors.Join(r.network.Near.IP("addr add 10.9.0.1/24 dev "+rig.Link), r.network.Far.IP("addr add 10.9.0.2/24 dev "+rig.Link)))
	r.boot()
	r.watcher = watch(t, r.network.Near, append([]string{"-i", rig.Link, "--db", r.database}, options...)...)
	r.agent = dialFrom(t, r.network.Near, "10.9.0.2:2427")
	return r
}

func (r *realGateway) boot() {
	config := scenariotest.WriteFile(r, r.dir+"/mgw.cfg", []byte(osmoConfig))
	r.gateway = start(r.T, r.network.Far.Command(testenv.Tool(r, "osmo-mgw"), "-c", config), "Configured for MGCP")
}

func (r *realGateway) send(verb, endpoint, rest string, patience time.Duration) (answer decode.Message) {
	r.id++
	_, err := fmt.Fprintf(r.agent, "%s %d %s MGCP 1.0\r\n%s", verb, r.id, endpoint, strings.ReplaceAll(rest, "|", "\r\n"))
	must(r, errors.Join(err, r.agent.SetReadDeadline(time.Now().Add(patience))))
	buffer := make([]byte, 4096)
	size, _ := r.agent.Read(buffer) // a dead gateway gives an error
	answer.Parse(string(buffer[:size]), false)
	return answer
}

func (r *realGateway) create(patience time.Duration) decode.Message {
	return r.send("CRCX", "rtpbridge/*@mgw", fmt.Sprintf("C: %d|L: p:20, a:PCMU|M: recvonly|", r.id+1), patience)
}

// call sets one up, and returns what clears it.
func (r *realGateway) call() (hangUp func() decode.Message) {
	made := r.create(time.Minute)
	endpoint := made.Value(decode.KeySpecificEndpoint)
	leg := fmt.Sprintf("C: %d|I: %s|", r.id, made.Value(decode.KeyConnectionID))
	through := r.send("MDCX", endpoint, leg+"M: sendrecv||v=0|c=IN IP4 10.9.0.1|m=audio 4000 RTP/AVP 0|", time.Minute)
	if !through.IsSuccess() {
		r.Fatalf("%s%s", made.Raw, through.Raw)
	}
	return func() decode.Message { return r.send("DLCX", endpoint, leg, time.Minute) }
}

// verdict ends the run once it has told of a rule.
func (r *realGateway) verdict(rule string) string {
	must(r, errors.Join(r.watcher.Out.Await(rule), r.watcher.Stop(os.Interrupt)))
	return output(r.T, r.database)
}

func TestRealGatewayDrivenAndKilled(t *testing.T) {
	r := newRealGateway(t)
	for range 3 {
		r.call()()
	}
	_ = r.gateway.Stop(syscall.SIGTERM)
	r.create(time.Second)
	mentions(t, r.verdict("gateway-unreachable"), "Found 1 incident", "is down", "port unreachable")

	const answered = "SELECT verb, transaction_id, endpoint, code FROM transactions WHERE code NOT NULL"
	log := scenariotest.WriteFile(t, r.dir+"/mgw.log", []byte(r.gateway.Notes.String()))
	got, want := output(t, "query", log, answered), output(t, "query", r.database, answered)
	if got != want || strings.Count(got, "\n") != 10 {
		t.Errorf("from the log:\n%sfrom the wire:\n%s", got, want)
	}
}

func TestRealGatewayRestartedUnderItsCalls(t *testing.T) {
	r := newRealGateway(t)
	hangUps := []func() decode.Message{r.call(), r.call(), r.call()}
	_ = r.gateway.Stop(os.Kill)
	r.boot()
	for _, hangUp := range hangUps {
		hangUp()
	}
	mentions(t, r.verdict("gateway-lost-state"), "Found 1 incident", "lost 3 calls")
}

func TestRealGatewayCutOff(t *testing.T) {
	r := newRealGateway(t, "--set", "silence.time=1s")
	r.call()()
	must(t, r.network.Far.IP("route add blackhole 10.9.0.1/32"))
	for range 4 {
		r.create(700 * time.Millisecond)
	}
	verdict := r.verdict("gateway-unreachable")
	mentions(t, verdict, "Found 1 incident", "not over when the input ends")
	scenariotest.Omits(t, verdict, "capture-one-way", "capture-loss")
}
