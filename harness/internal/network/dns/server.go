package dns

import (
	"net"
	"net/netip"

	"github.com/miekg/dns"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
)

// Port is where a name server listens.
const Port = 53

// maxDatagram fits the least MTU of IPv6, and is what public servers use.
const maxDatagram = 1232

// A Server answers the hosts of one network. It is safe for concurrent use.
type Server struct {
	zone *zone
	failures
}

// New returns the server of a network whose hosts have these names.
func New(c wan.Config, names []string) *Server { return &Server{zone: newZone(c, names)} }

// Serve answers on both sockets in the background, until they are closed.
func (s *Server) Serve(datagrams net.PacketConn, streams net.Listener) {
	for _, server := range []*dns.Server{
		{PacketConn: datagrams, Handler: s, UDPSize: maxDatagram},
		{Listener: streams, Handler: s},
	} {
		go func() { _ = server.ActivateAndServe() }() // it ends only with its socket
	}
}

// ServeDNS implements [dns.Handler].
func (s *Server) ServeDNS(w dns.ResponseWriter, query *dns.Msg) {
	client, _ := netip.ParseAddrPort(w.RemoteAddr().String())
	if reply := s.reply(client.Addr(), query, w.RemoteAddr().Network() == "udp"); reply != nil {
		_ = w.WriteMsg(reply) // the client will ask again
	}
}

// reply returns nil if there is to be none.
func (s *Server) reply(client netip.Addr, query *dns.Msg, datagram bool) *dns.Msg {
	reply := new(dns.Msg).SetReply(query)
	reply.Authoritative = true
	reply.RecursionAvailable = true // resolvers distrust a server that says otherwise
	switch failure := s.failure(client); {
	case failure == faults.NoAnswer:
		return nil
	case failure == faults.ServFail:
		reply.Rcode = dns.RcodeServerFailure
	case failure == faults.NXDomain:
		reply.Rcode = dns.RcodeNameError
	case len(query.Question) != 1:
		reply.Rcode = dns.RcodeFormatError
	case query.Opcode != dns.OpcodeQuery || query.Question[0].Qclass != dns.ClassINET:
		reply.Rcode = dns.RcodeNotImplemented
	default:
		s.zone.seenFrom(client).answer(query.Question[0], reply)
	}
	size := dns.MinMsgSize
	if options := query.IsEdns0(); options != nil {
		reply.SetEdns0(maxDatagram, false)
		size = min(int(options.UDPSize()), maxDatagram)
	}
	if !datagram {
		size = dns.MaxMsgSize
	}
	answers := len(reply.Answer)
	reply.Truncate(size)
	reply.Truncated = len(reply.Answer) < answers // the extra records are not worth a second query
	return reply
}
