package rig

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"os/exec"
	"slices"
	"strings"
)

// Network is two namespaces, joined by a veth pair whose ends are both named Link.
type Network struct{ Near, Far Namespace }

// Link is the name of the interface in both namespaces.
const Link = "span0"

// Namespace is a network namespace, by its name.
type Namespace string

// NewNetwork needs root. The links have no addresses, so they carry only what is sent.
func NewNetwork() (*Network, error) {
	name := "mgcpdump-" + strings.ToLower(rand.Text()[:8])
	n := &Network{Namespace(name + "-near"), Namespace(name + "-far")}
	err := cmp.Or(run(exec.Command("ip", "netns", "add", string(n.Near))), run(exec.Command("ip", "netns", "add", string(n.Far))))
	if err == nil {
		err = cmp.Or(n.Near.IP("link set lo up"), n.Far.IP("link set lo up"), n.Join())
	}
	if err != nil {
		n.Remove()
	}
	return n, err
}

// Join makes the veth pair.
func (n *Network) Join() error {
	err := n.Near.IP("link add name " + Link + " type veth peer name " + Link + " netns " + string(n.Far))
	for _, step := range []string{"addrgenmode none", "up"} {
		err = cmp.Or(err, n.Near.IP("link set "+Link+" "+step), n.Far.IP("link set "+Link+" "+step))
	}
	return err
}

// Remove deletes both namespaces.
func (n *Network) Remove() {
	for _, each := range []Namespace{n.Near, n.Far} {
		_ = exec.Command("ip", "netns", "delete", string(each)).Run() // it may never have been made
	}
}

// Command returns a command that runs inside the namespace, under the same process id.
func (n Namespace) Command(args ...string) *exec.Cmd {
	return exec.Command("ip", append([]string{"netns", "exec", string(n)}, args...)...)
}

// IP runs the ip program on the namespace.
func (n Namespace) IP(args string) error {
	return run(exec.Command("ip", append([]string{"-n", string(n)}, strings.Fields(args)...)...))
}

// Replay sends a capture down the link.
func (n Namespace) Replay(path string, options ...string) error {
	return run(n.Command(slices.Concat([]string{"tcpreplay", "-q", "-i", Link}, options, []string{path})...))
}

func run(cmd *exec.Cmd) error {
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", cmd, err, out)
	}
	return nil
}
