// Package nodeapi is what a running ringnode shows to an observer: its ports,
// its routes, the Cache-Status of its answers and its message counters. Both
// the node and the harness import it, so that they cannot drift apart.
package nodeapi

const (
	// ClientPort is where a node serves HTTP by default.
	ClientPort = 3128
	// PeerPort is where it meets its peers by default, over UDP and TCP.
	PeerPort = 7400

	// HealthPath answers 200 as soon as the node serves clients.
	HealthPath = "/healthz"
	// RingPath answers with the node's overlay.View as JSON.
	RingPath = "/ring"
	// MetricsPath answers with the node's counters, for Prometheus.
	MetricsPath = "/metrics"
)
