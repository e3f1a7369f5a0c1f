package dns

import (
	"fmt"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/internal/slowdown"
)

func server() *Server {
	names := []string{"db-0", "db-1", "App"}
	var many []int
	for i := range 100 {
		many = append(many, len(names))
		names = append(names, fmt.Sprint("peer-", i))
	}
	return New(wan.Config{Stack: wan.Stack{IPv6: true}, Naming: wan.Naming{
		Groups:   map[string][]int{"db": {0, 1}, "all.example": {0, 2}, "peer": many},
		Services: map[int]map[string]uint16{0: {"sql": 5432}, 1: {"sql": 5432}},
	}}, names)
}

// ask sums up what a host is told.
func ask(s *Server, host int, name string, kind uint16) string {
	reply := s.reply(wan.Address6(host), new(dns.Msg).SetQuestion(name, kind), true)
	if reply == nil {
		return "nothing"
	}
	parts := []string{dns.RcodeToString[reply.Rcode]}
	for _, r := range reply.Answer {
		parts = append(parts, strings.TrimPrefix(r.String(), r.Header().String()))
	}
	return strings.Join(parts, ", ")
}

func TestAnswers(t *testing.T) {
	reverse6, _ := dns.ReverseAddr("fd00::3")
	s := server()
	for _, test := range []struct {
		name string
		kind uint16
		want string
	}{
		{"aPP.", dns.TypeA, "NOERROR, 10.0.0.3"},
		{"db.", dns.TypeAAAA, "NOERROR, fd00::1, fd00::2"},
		{"all.example.", dns.TypeA, "NOERROR, 10.0.0.1, 10.0.0.3"},
		{"db.", dns.TypeMX, "NOERROR"},
		{"_sql._tcp.db.", dns.TypeSRV, "NOERROR, 0 1 5432 db-0., 0 1 5432 db-1."},
		{"_sql._udp.all.example.", dns.TypeSRV, "NOERROR, 0 1 5432 db-0."},
		{"_web._tcp.db.", dns.TypeSRV, "NXDOMAIN"},
		{"2.0.0.10.in-addr.arpa.", dns.TypePTR, "NOERROR, db-1."},
		{reverse6, dns.TypePTR, "NOERROR, app."},
		{"200.0.0.10.in-addr.arpa.", dns.TypePTR, "NXDOMAIN"},
		{"nowhere.invalid.", dns.TypeA, "NXDOMAIN"},
	} {
		if got := ask(s, 0, test.name, test.kind); got != test.want {
			t.Errorf("%s: got %q, want %q", test.name, got, test.want)
		}
	}
}

func TestASlowdownStretchesTheTTL(t *testing.T) {
	for factor, want := range map[slowdown.Factor]uint32{0: 5, 4: 20} {
		s := New(wan.Config{Slowdown: factor}, []string{"app"})
		reply := s.reply(wan.Address(0), new(dns.Msg).SetQuestion("app.", dns.TypeA), true)
		if got := reply.Answer[0].Header().Ttl; got != want {
			t.Errorf("at %d the TTL is %d, want %d", factor, got, want)
		}
	}
}

func TestLongAnswersNeedTCP(t *testing.T) {
	for _, datagram := range []bool{true, false} {
		reply := server().reply(wan.Address(0), new(dns.Msg).SetQuestion("peer.", dns.TypeA), datagram)
		if reply.Truncated != datagram || (len(reply.Answer) == 100) == datagram || datagram && reply.Len() > dns.MinMsgSize {
			t.Errorf("over UDP: %t; got %d records in %d bytes, truncated: %t", datagram, len(reply.Answer), reply.Len(), reply.Truncated)
		}
	}
}

func TestTheLatestFailureHolds(t *testing.T) {
	s := server()
	expect := func(host int, want string) {
		t.Helper()
		if got := ask(s, host, "app.", dns.TypeA); got != want {
			t.Errorf("host %d: got %q, want %q", host, got, want)
		}
	}
	s.Impair(7, faults.Impairment{Paths: []faults.Path{{From: []int{0, 1}}}, Lookups: faults.ServFail})
	s.Impair(3, faults.Impairment{Paths: []faults.Path{{From: []int{1}}}, Lookups: faults.NoAnswer})
	expect(0, "SERVFAIL")
	expect(1, "nothing")
	expect(2, "NOERROR, 10.0.0.3")
	s.Lift(3)
	expect(1, "SERVFAIL")
	if failed := s.Failed(); failed[7] != 2 || failed[3] != 1 {
		t.Errorf("the counts are %v", failed)
	}
}

func FuzzQuery(f *testing.F) {
	for _, name := range []string{"peer.", "_sql._tcp.db.", "1.0.0.10.in-addr.arpa.", "1.0.ip6.arpa."} {
		wire, _ := new(dns.Msg).SetQuestion(name, dns.TypeANY).Pack()
		f.Add(wire)
	}
	s := server()
	f.Fuzz(func(t *testing.T, wire []byte) {
		var query dns.Msg
		if query.Unpack(wire) != nil {
			return
		}
		if reply, err := s.reply(wan.Address(0), &query, true).Pack(); err != nil || len(reply) > maxDatagram {
			t.Errorf("the reply has %d bytes: %v", len(reply), err)
		}
	})
}
