// Package stats counts what a node does, and writes it for Prometheus.
package stats

import (
	"fmt"
	"io"
	"sync/atomic"

	"github.com/ringlab/ringlab/internal/nodeapi"
	"github.com/ringlab/ringlab/internal/overlay"
)

// Stats are a node's counters. WriteText says what each means.
type Stats struct {
	Sent *nodeapi.Counters

	Hits, Misses, Validations, Passes, Tunnels, Refusals atomic.Int64
	Collapsed, OriginRequests, OriginErrors              atomic.Int64
	Invalidations, Clients                               atomic.Int64

	Received, Malformed, Foreign, Replayed atomic.Int64
	FailedTransfers                        atomic.Int64

	Objects, Bytes, Damaged, DiskErrors atomic.Int64
}

// ContentType is that of what WriteText writes.
const ContentType = "text/plain; version=0.0.4; charset=utf-8"

// WriteText writes the counters in Prometheus's text format.
func (s *Stats) WriteText(w io.Writer) {
	type sample struct {
		label string
		value *atomic.Int64
	}
	family := func(name, kind, help, label string, samples ...sample) {
		fmt.Fprintf(w, "# HELP ringnode_%s %s\n# TYPE ringnode_%[1]s %[3]s\n", name, help, kind)
		for _, s := range samples {
			labels := ""
			if label != "" {
				labels = fmt.Sprintf("{%s=%q}", label, s.label)
			}
			fmt.Fprintf(w, "ringnode_%s%s %d\n", name, labels, s.value.Load())
		}
	}
	counter := func(name, help string, v *atomic.Int64) { family(name+"_total", "counter", help, "", sample{value: v}) }
	gauge := func(name, help string, v *atomic.Int64) { family(name, "gauge", help, "", sample{value: v}) }

	family("requests_total", "counter", "Requests from clients, by how they were answered.", "outcome",
		sample{"hit", &s.Hits}, sample{"miss", &s.Misses}, sample{"validation", &s.Validations},
		sample{"pass", &s.Passes}, sample{"tunnel", &s.Tunnels}, sample{"refused", &s.Refusals})
	counter("collapsed_requests", "Hits that waited for another request's fetch.", &s.Collapsed)
	counter("origin_requests", "Requests sent to origins.", &s.OriginRequests)
	counter("origin_errors", "Requests to origins that got no answer or half of one.", &s.OriginErrors)
	counter("invalidations", "URLs that this node has invalidated.", &s.Invalidations)
	gauge("client_connections", "Open connections from clients.", &s.Clients)

	sent := &s.Sent.Messages
	family("messages_sent_total", "counter", "Messages sent to peers.", "class",
		sample{"lookup", &sent[overlay.ClassLookup]}, sample{"store_ring", &sent[overlay.ClassStoreRing]},
		sample{"store_group", &sent[overlay.ClassStoreGroup]}, sample{"maintenance", &sent[overlay.ClassMaintenance]})
	counter("datagrams_sent", "Datagrams sent to peers.", &s.Sent.Datagrams)
	counter("datagrams_received", "Datagrams accepted from peers.", &s.Received)
	family("datagrams_dropped_total", "counter", "Datagrams dropped without a reply.", "reason",
		sample{"malformed", &s.Malformed}, sample{"foreign", &s.Foreign}, sample{"replayed", &s.Replayed})
	counter("failed_transfers", "Streams to or from peers that were refused or broke off.", &s.FailedTransfers)

	gauge("stored_objects", "Objects in this node's store.", &s.Objects)
	gauge("stored_bytes", "Room that they take.", &s.Bytes)
	counter("damaged_objects", "Objects discarded because they were unreadable or failed a check.", &s.Damaged)
	counter("disk_errors", "Objects that could not be written to disk.", &s.DiskErrors)
}
