package node

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/ringlab/ringlab/internal/nodeapi"
	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/internal/overlay/schemes"
	"github.com/ringlab/ringlab/internal/slowdown"
	"github.com/ringlab/ringlab/internal/textfile"
)

const (
	// shortestSecret is 128 bits in hexadecimal. The key is not stretched, so
	// a password would not do.
	shortestSecret = 32
	largestKeyFile = 4096

	defaultCapacity        = 256 << 20
	defaultMaxObject       = 100e6
	defaultMaxObjectOnDisk = 2e9
)

type options struct {
	listen, adminListen string
	origin              *url.URL
	allow               []netip.Prefix
	allowLocalTargets   bool
	connectPorts        []uint16

	overlay         schemes.Config
	hasID           bool
	peerListen      endpoint
	hasPeerListen   bool
	peers           []endpoint
	keyFile, secret string
	insecure        bool

	dir       string
	maxObject overlay.Capacity

	logLevel            slog.Level
	logJSON             bool
	countersFD, readyFD uint
	slowdown            slowdown.Factor
	version             bool
}

func (o *options) flags() *flag.FlagSet {
	f := flag.NewFlagSet("ringnode", flag.ContinueOnError)
	f.SetOutput(io.Discard)

	f.StringVar(&o.listen, "listen", "127.0.0.1:"+strconv.Itoa(nodeapi.ClientPort), "`address` for clients")
	f.StringVar(&o.adminListen, "admin-listen", "", "serve /healthz, /ring and /metrics at this `address` instead")
	f.Func("origin", "be a reverse proxy for this `URL`", o.setOrigin)
	f.Func("allow", "serve clients in this `network`, such as 10.0.0.0/8, besides loopback; may be repeated", list(&o.allow, parseNetwork))
	f.BoolVar(&o.allowLocalTargets, "allow-local-targets", false, "reach loopback and link-local addresses even when listening beyond loopback")
	f.Func("connect-port", "`port` to which CONNECT may tunnel; may be repeated (default 443)", list(&o.connectPorts, parsePort))

	f.Func("peer", "`host[:port]` of a node to join through; may be repeated", list(&o.peers, parsePeer))
	f.Func("peer-listen", "`address` for peers (default :7400 with a key, else 127.0.0.1:7400)", func(text string) (err error) {
		o.peerListen, err = parseEndpoint(text)
		o.hasPeerListen = true
		return err
	})
	f.StringVar(&o.keyFile, "key-file", "", "read the shared key from this `file` instead of RINGNODE_KEY")
	f.BoolVar(&o.insecure, "insecure", false, "meet peers beyond loopback without a key")
	f.Func("id", "place on the ring, in `hex` (default: a hash of the peer address)", func(text string) error {
		o.hasID = true
		return o.overlay.Self.ID.UnmarshalText([]byte(text))
	})
	f.StringVar(&o.overlay.Group, "group", "", "`name` of the node's group, for schemes that have groups")
	f.StringVar((*string)(&o.overlay.Scheme), "scheme", string(schemes.Adaptive), fmt.Sprintf("`name` of the caching scheme, one of %s", schemes.All()))
	f.Func("scheme-options", "`parameters` of the scheme, such as community.alpha=0.01; may be repeated", o.overlay.Options.Set)
	f.BoolVar(&o.overlay.RoutePuts, "route-puts", false, "store by a second lookup")

	f.TextVar(&o.overlay.Capacity, "capacity", overlay.Capacity{Bytes: defaultCapacity}, "`room` in the store: a number of objects, or a size such as 10GB")
	f.TextVar(&o.overlay.GroupCapacity, "group-capacity", overlay.Capacity{}, "the `room` in the store that belongs to the group")
	f.TextVar(&o.maxObject, "max-object", overlay.Capacity{}, "`size` of the largest body to cache (default 100MB; with --dir, up to 2GB if --capacity allows)")
	f.StringVar(&o.dir, "dir", "", "keep the store in this `folder` instead of memory")

	f.TextVar(&o.logLevel, "log-level", slog.LevelInfo, "`level` of logging: debug, info, warn or error")
	f.BoolVar(&o.logJSON, "log-json", false, "log JSON instead of text")
	f.UintVar(&o.countersFD, "counters-fd", 0, "keep the message counters in the file with this `descriptor`, for the testbed")
	f.UintVar(&o.readyFD, "ready-fd", 0, "once serving, write a newline to this `descriptor` and close it")
	f.BoolVar(&o.version, "version", false, "print the version and exit")
	return f
}

func parse(args []string, getenv func(string) string) (*options, error) {
	o := &options{secret: strings.TrimSpace(getenv("RINGNODE_KEY"))}
	if err := parseFlags(o.flags(), args, getenv); err != nil {
		return nil, err
	}
	if o.version {
		return o, nil
	}
	var err error
	if o.slowdown, err = slowdown.Parse(getenv(slowdown.Variable)); err != nil {
		return nil, fmt.Errorf("%s: %w", slowdown.Variable, err)
	}
	if o.keyFile != "" {
		text, err := textfile.Read(o.keyFile, largestKeyFile)
		if err != nil {
			return nil, fmt.Errorf("--key-file: %w", err)
		}
		o.secret = strings.TrimSpace(string(text))
	}
	o.fillDefaults()
	return o, o.validate()
}

func (o *options) fillDefaults() {
	if !o.hasPeerListen {
		o.peerListen.port = nodeapi.PeerPort
		if o.secret == "" && !o.insecure {
			o.peerListen.host = "127.0.0.1"
		}
	}
	if o.connectPorts == nil {
		o.connectPorts = []uint16{443}
	}
	if o.maxObject == (overlay.Capacity{}) {
		o.maxObject.Bytes = defaultMaxObject
		if o.dir != "" {
			// Gathering what the store could never hold would only fill the disk.
			room := cmp.Or(o.overlay.Capacity.Bytes, defaultMaxObjectOnDisk)
			o.maxObject.Bytes = min(max(room, defaultMaxObject), defaultMaxObjectOnDisk)
		}
	}
}

func (o *options) validate() error {
	if err := o.validateListener("--listen", o.listen); err != nil {
		return err
	}
	if o.adminListen != "" {
		if err := o.validateListener("--admin-listen", o.adminListen); err != nil {
			return err
		}
	}
	switch {
	case (o.secret != "" || o.keyFile != "") && len(o.secret) < shortestSecret:
		return fmt.Errorf("the key has %d characters and needs %d; make one with 'openssl rand -hex 32'", len(o.secret), shortestSecret)
	case o.secret == "" && !o.insecure && !o.peerListen.isLoopback():
		return errors.New("--peer-listen is beyond loopback and there is no key; set RINGNODE_KEY or --key-file, or accept any peer with --insecure")
	case o.maxObject.Objects != 0:
		return fmt.Errorf("--max-object needs a unit, as in %dMB", o.maxObject.Objects)
	case !slices.Contains(schemes.All(), o.overlay.Scheme):
		return fmt.Errorf("--scheme: %q is not one of %s", o.overlay.Scheme, schemes.All())
	}
	return o.overlay.Validate()
}

func (o *options) validateListener(name, address string) error {
	e, err := parseEndpoint(address)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	if !e.isLoopback() && len(o.allow) == 0 {
		return fmt.Errorf("%s %s is beyond loopback; say whom to serve with --allow, such as --allow 10.0.0.0/8", name, address)
	}
	return nil
}

func (o *options) setOrigin(text string) error {
	u, err := url.Parse(strings.TrimRight(text, "/"))
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || u.User != nil || u.RawQuery != "" || u.Fragment != "" {
		return fmt.Errorf("%q is not of the form http[s]://HOST[:PORT][/PATH]", text)
	}
	o.origin = u
	return nil
}

func parseNetwork(text string) (netip.Prefix, error) {
	if ip, err := netip.ParseAddr(text); err == nil {
		return ip.Prefix(ip.BitLen())
	}
	network, err := netip.ParsePrefix(text)
	if err != nil {
		return network, fmt.Errorf("%q is neither an address nor a network such as 10.0.0.0/8", text)
	}
	return network, nil
}

func parsePort(text string) (uint16, error) {
	port, err := strconv.ParseUint(text, 10, 16)
	if err != nil || port == 0 {
		return 0, fmt.Errorf("%q is not a port from 1 to 65535", text)
	}
	return uint16(port), nil
}

func (o *options) logger(w io.Writer) *slog.Logger {
	settings := &slog.HandlerOptions{Level: o.logLevel}
	if o.logJSON {
		return slog.New(slog.NewJSONHandler(w, settings))
	}
	return slog.New(slog.NewTextHandler(w, settings))
}
