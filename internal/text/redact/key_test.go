package redact

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"testing"
)

func TestAKeyGivesTheNamesThatItGaveInTheFirstRelease(t *testing.T) {
	const want = "RQNT 1 aaln/1@gw108255175.invalid MGCP 1.0\r\nN: ca@ca205540788.invalid:2727\r\n"
	if got := New("pepper").Message("RQNT 1 aaln/1@GW1.example.net. MGCP 1.0\r\nN: ca@ca.example.net:2727\r\n"); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestWithAKeyANameThatIsAStandInStays(t *testing.T) {
	once := New("pepper").Message("RQNT 1 aaln/1@gw1.example.net MGCP 1.0\r\nN: ca@ca.example.net:2727\r\n")
	if twice := New("pepper").Message(once); twice != once {
		t.Errorf("%q became %q", once, twice)
	}
}

func randomAddr(random *rand.Rand, prefix netip.Prefix) netip.Addr {
	bytes := prefix.Addr().AsSlice()
	for bit := prefix.Bits(); bit < 8*len(bytes); bit++ {
		bytes[bit/8] |= byte(random.IntN(2)) << (7 - bit%8)
	}
	addr, _ := netip.AddrFromSlice(bytes)
	return addr
}

func TestStandInsKeepSitesTogetherAndApart(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, key := range []string{"", "pepper"} {
		for _, c := range []struct{ network, site string }{
			{"10.0.0.0/12", "10.4.0.0/14"}, {"192.168.0.0/21", "192.168.1.128/25"}, {"2001:db8::/56", "2001:db8::/58"},
		} {
			r, site := New(key), netip.MustParsePrefix(c.site)
			standInSite, subnets, hosts := r.Site(site), map[netip.Prefix]netip.Prefix{}, map[netip.Addr]netip.Addr{}
			for range 3000 {
				addr := randomAddr(random, netip.MustParsePrefix(c.network))
				standIn := r.Addr(addr)
				subnet, _ := addr.Prefix(subnetBits(addr))
				standInSubnet, _ := standIn.Prefix(subnetBits(addr))
				if other, taken := hosts[standIn]; taken && other != addr {
					t.Fatalf("with key %q, %s and %s share %s", key, addr, other, standIn)
				}
				if other, taken := subnets[standInSubnet]; taken && other != subnet {
					t.Fatalf("with key %q, %s and %s share %s", key, subnet, other, standInSubnet)
				}
				if site.Contains(addr) != standInSite.Contains(standIn) {
					t.Fatalf("with key %q, %s in %s became %s in %s", key, addr, site, standIn, standInSite)
				}
				hosts[standIn], subnets[standInSubnet] = addr, subnet
			}
		}
	}
}

func TestWithAKeyNothingDependsOnWhatWasMetBefore(t *testing.T) {
	const text = "CRCX 1 lobby/1@a.test MGCP 1.0\r\nC: 5550100\r\nN: ca@b.test\r\n\r\nv=0\r\nc=IN IP4 10.1.2.3\r\n"
	used := New("pepper")
	used.Site(netip.MustParsePrefix("10.1.0.0/16"))
	used.Answer("a.test", netip.MustParseAddr("10.1.2.4"))
	used.Message("RSIP 1 hall/1@b.test MGCP 1.0\r\nC: 5550199\r\n")
	if got, want := used.Message(text), New("pepper").Message(text); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestWithAKeyMemoryIsBounded(t *testing.T) {
	told := 0
	r := New("pepper").Tell(func(_, _, _ string) { told++ })
	addr := func(n uint32) netip.Addr {
		return netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, 10<<24|n)))
	}
	for n := range uint32(100) {
		r.Answer(fmt.Sprint("www", n, ".test"), addr(n))
	}
	if held := len(r.hosts) + len(r.addrs) + len(r.numbers); held+told > 0 {
		t.Errorf("of other people's DNS answers, %d are held and %d told", held, told)
	}
	for n := range uint32(mostRemembered + 10) {
		r.Host(Gateway, fmt.Sprint("gw", n))
		r.Addr(addr(n))
	}
	if held := max(len(r.hosts), len(r.addrs), len(r.numbers)); held > mostRemembered {
		t.Errorf("%d stand-ins are held", held)
	}
}
