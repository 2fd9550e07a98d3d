package main

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/mgcpdump/mgcpdump/internal/input/capture"
	"github.com/mgcpdump/mgcpdump/internal/testkit/rig"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenario"
	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
	"github.com/mgcpdump/mgcpdump/internal/testkit/testenv"
)

func newNetwork(t *testing.T) *rig.Network {
	testenv.Rig(t)
	testenv.Root(t)
	testenv.Tool(t, "ip")
	testenv.Tool(t, "tcpreplay")
	network, err := rig.NewNetwork()
	must(t, err)
	t.Cleanup(network.Remove)
	return network
}

func start(t *testing.T, cmd *exec.Cmd, ready string) *rig.Process {
	t.Helper()
	p, err := rig.Start(cmd)
	must(t, err)
	t.Cleanup(func() { _ = p.Stop(os.Kill) })
	must(t, p.Notes.Await(ready))
	return p
}

func watch(t *testing.T, in rig.Namespace, args ...string) *rig.Process {
	t.Helper()
	return start(t, in.Command(append([]string{"mgcpdump", "live"}, args...)...), "listening on")
}

func replay(t *testing.T, from rig.Namespace, script string, options ...string) {
	t.Helper()
	file := scenario.Pcap(scenariotest.Compile(t, script).Packets)
	must(t, from.Replay(scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "replay.pcap"), file), options...))
}

const refused = "gw>ca RSIP * | RM: restart => 500"

func TestReplayedSamplesGiveTheFindingsOfTheirFiles(t *testing.T) {
	t.Parallel()
	const verdicts = "SELECT rule, severity, gateway, endpoints FROM findings ORDER BY 1, 2, 3"
	var all sync.WaitGroup
	defer all.Wait()
	for _, name := range scenariotest.SampleNames() {
		all.Go(func() { // at their own pace they take two minutes, so all go at once
			t.Run(name, func(t *testing.T) {
				network := newNetwork(t)
				database := filepath.Join(t.TempDir(), "live.db")
				p := watch(t, network.Near, "-i", rig.Link, "--db", database, "--buffer", "16M")
				must(t, network.Far.Replay(scenariotest.SamplePath(name), "--timer=nano"))
				must(t, p.Stop(syscall.SIGTERM))
				if got, want := output(t, "query", database, verdicts), output(t, "query", scenariotest.SamplePath(name), verdicts); got != want {
					t.Errorf("live:\n%sfile:\n%s", got, want)
				}
			})
		})
	}
}

func TestLiveSurvivesTheLinkAndAKill(t *testing.T) {
	network, dir := newNetwork(t), t.TempDir()
	args := []string{"-i", rig.Link, "--db", dir + "/live.db", "--write", dir + "/packets", "--format", "json", "--set",
		"lockstep-stall.wait=2s"}
	p := watch(t, network.Near, args...)
	must(t, network.Near.IP("link delete "+rig.Link))
	must(t, p.Notes.Await(rig.Link+" is down"))
	must(t, network.Join())
	must(t, p.Notes.Await(rig.Link+" is up"))
	replay(t, network.Far, "+1s idle\n+1s ca>gw RQNT aaln/1 | X: 1 | R: L/hd(N) => 200\ngw>ca NTFY aaln/1 | X: 1 | O: L/hd => 200")
	must(t, p.Out.Await(`"rule":"lockstep-stall","severity":"error","state":"open"`)) // on a silent wire
	rig.Eventually(func() bool { return strings.Contains(output(t, dir+"/live.db"), "lockstep-stall") })
	_ = p.Stop(os.Kill)

	p = watch(t, network.Near, args...)
	replay(t, network.Far, refused)
	must(t, p.Out.Await(`{"id":2,"rule":"restart-refused"`))
	must(t, p.Stop(os.Interrupt))
	mentions(t, p.Notes.String(), "resuming what was open; incidents: 1, findings: 1", "Found 2 incidents")
	const countAndHealth = "SELECT count(*), (SELECT * FROM pragma_integrity_check) FROM transactions"
	mentions(t, output(t, "query", "--format", "csv", dir+"/live.db", countAndHealth), "3,ok")
	output(t, "extract", dir+"/live.db", "--finding", "1", "-o", dir+"/proof.pcapng")
	mentions(t, output(t, "decode", dir+"/proof.pcapng"), "NTFY 1002 aaln/1")
}

func TestKernelFilterPassesTagsFragmentsAndTunnels(t *testing.T) {
	network, dir := newNetwork(t), t.TempDir()
	script := "ca>gw AUEP qinq\nca>gw AUEP gre\nca>gw AUEP pieces | F: " + strings.Repeat("\x80", 40) + "\ngw:4000>gw2:4000 rtp 0 20ms"
	packets := scenariotest.Compile(t, script).Packets
	qinq := packets[0].Ethernet()
	outer := packets[1].IP()[:20]
	whole := packets[2].IP()
	gre := slices.Concat(outer, []byte{0, 0, 8, 0}, packets[1].IP())
	gre[3], gre[9] = byte(len(gre)), 47
	first := slices.Clone(whole[:76])
	second := slices.Concat(whole[:20], whole[76:]) // the second looks like RTP where a payload would start
	first[3], first[6], second[3], second[7] = 76, 0x20, byte(len(second)), 7
	file, err := os.Create(dir + "/forms.pcapng")
	must(t, err)
	w, err := capture.NewWriter(file, "")
	for _, frame := range [][]byte{
		slices.Concat(qinq[:12], []byte{0x88, 0xa8, 0, 7, 0x81, 0, 0, 8}, qinq[12:]), scenario.InEthernet(gre),
		scenario.InEthernet(first), scenario.InEthernet(second), packets[3].Ethernet(),
	} {
		err = errors.Join(err, w.Write(&capture.Frame{Time: 1e18, Link: capture.LinkEthernet, Data: frame}))
	}
	must(t, errors.Join(err, file.Close()))
	named := watch(t, network.Near, "-i", rig.Link, "-i", "lo", "--no-media", "--write", dir+"/kept")
	all := watch(t, network.Near, "-i", "any")
	must(t, errors.Join(network.Far.Replay(file.Name()), named.Stop(os.Interrupt), all.Stop(os.Interrupt)))
	mentions(t, named.Out.String(), "4 packets, with 3 messages")
	mentions(t, all.Out.String(), "5 packets, with 3 messages")
	kept, _ := filepath.Glob(dir + "/kept/*")
	evidence, err := os.ReadFile(kept[0])
	must(t, err)
	mentions(t, string(evidence), "\x88\xa8\x00\x07\x81\x00\x00\x08")
}

func TestWithoutMediaTheKernelPassesWhatOnlyLooksLikeRTP(t *testing.T) {
	network := newNetwork(t)
	packets := scenariotest.Compile(t, "dns ca.example.net ca\nca>gw AUEP tunnelled\ngw:4000>gw2:4789 rtp 0 20ms").Packets
	const payloadAt = 14 + 20 + 8
	answer := packets[0].Ethernet()
	answer[payloadAt] = 0x80 // its id
	tunnel := packets[2]
	tunnel.Payload = slices.Concat([]byte{0x88, 0, 0, 5, 0, 0, 1, 0}, packets[1].Ethernet())
	var file bytes.Buffer
	w, err := capture.NewWriter(&file, "")
	for _, frame := range [][]byte{answer, tunnel.Ethernet(), packets[2].Ethernet()} {
		err = errors.Join(err, w.Write(&capture.Frame{Time: 1e18, Link: capture.LinkEthernet, Data: frame}))
	}
	path := scenariotest.WriteFile(t, filepath.Join(t.TempDir(), "alike.pcapng"), file.Bytes())
	p := watch(t, network.Near, "-i", rig.Link, "--no-media")
	must(t, errors.Join(err, network.Far.Replay(path), p.Stop(os.Interrupt)))
	mentions(t, p.Out.String(), "2 packets, with 1 message")
}

func TestKernelDropsAreCountedAndRaiseNoAlarm(t *testing.T) {
	network := newNetwork(t)
	p := watch(t, network.Near, "-i", rig.Link, "--buffer", "1M", "--fail-on", "warning", "--set", "lockstep-stall.wait=3s")
	must(t, p.Process.Signal(syscall.SIGSTOP))
	replay(t, network.Far, "ca>gw RQNT aaln/1 | X: 1 | R: L/hd(N) => 200\ngw>ca NTFY aaln/1 | X: 1 | O: L/hd => 200\n"+
		"gw:4000>gw2:4000 rtp 0 3m\n+3m ca>gw RQNT aaln/1 | X: 2 => 200", "--topspeed")
	replay(t, network.Far, "idle\n+4s idle", "--timer=nano")
	must(t, p.Process.Signal(syscall.SIGCONT))
	must(t, p.Notes.Await("the kernel dropped"))
	must(t, p.Stop(os.Interrupt))
	mentions(t, p.Out.String(), "capture-loss", "dropped by the kernel", "4 messages")
}

func TestLiveOutlivesAFullDisk(t *testing.T) {
	network, dir := newNetwork(t), t.TempDir()
	// The small file system is seen by this process alone, and ends with it.
	const mount = `mount --make-rprivate / && mount -t tmpfs -o size=8m tmpfs "$0"`
	const run = `exec mgcpdump live -i ` + rig.Link + ` --db "$0/live.db" --write "$0"`
	p := start(t, network.Near.Command("sh", "-c", mount+" && "+run, dir), "listening on")
	inside := fmt.Sprintf("/proc/%d/root%s", p.Process.Pid, dir)
	if os.WriteFile(inside+"/filler", make([]byte, 9<<20), 0o600) == nil {
		t.Fatal("the disk is not full")
	}
	replay(t, network.Far, refused+"\nrepeat 500\nca>gw2 AUEP aaln/{i} => 200\nend", "--pps=2000")
	must(t, errors.Join(p.Out.Await("restart-refused"), p.Notes.Await("cannot store"), p.Notes.Await("cannot keep packets")))
	must(t, os.Remove(inside+"/filler"))
	must(t, p.Notes.Await("storing again"))
	stored, err := exec.Command("nsenter", "-m", "-t", fmt.Sprint(p.Process.Pid), "mgcpdump", dir+"/live.db").CombinedOutput()
	must(t, err)
	mentions(t, fmt.Sprint(p.Stop(os.Interrupt), p.Notes.String()), "exit status 2", "rows that could not be stored", "lacks packets")
	mentions(t, string(stored), "restart-refused")
	mentions(t, p.Out.String(), "could not be stored")
}

func TestOnlyCapNetRawIsNeeded(t *testing.T) {
	network := newNetwork(t)
	with := func(capabilities string) *exec.Cmd {
		setpriv := testenv.Tool(t, "setpriv")
		return network.Near.Command(setpriv, "--bounding-set", capabilities, "--inh-caps", "-all", "mgcpdump", "live", "-i", rig.Link)
	}
	out, _ := with("-all").CombinedOutput()
	mentions(t, string(out), "setcap cap_net_raw+ep")
	p := start(t, with("-all,+net_raw"), "listening on")
	replay(t, network.Far, refused)
	must(t, p.Out.Await("restart-refused"))
	mentions(t, output(t, "live", "--list-interfaces"), "any")
}

const osmoConfig = `log stderr
 logging filter all 1
 logging color 0
 logging print extended-timestamp 1
 logging level lmgcp debug
mgcp
 bind ip 10.9.0.2
 bind port 2427
 rtp bind-ip 10.9.0.2
 number endpoints 8
`

// dialFrom makes a socket inside a namespace.
func dialFrom(t *testing.T, in rig.Namespace, addr string) net.Conn {
	var conn net.Conn
	done := make(chan error)
	go func() {
		runtime.LockOSThread() // never unlocked, so the thread ends with this goroutine
		fd, err := unix.Open("/run/netns/"+string(in), unix.O_RDONLY|unix.O_CLOEXEC, 0)
		if err == nil {
			err = errors.Join(unix.Setns(fd, unix.CLONE_NEWNET), unix.Close(fd))
		}
		if err == nil {
			conn, err = net.Dial("udp", addr)
		}
		done <- err
	}()
	must(t, <-done)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}
