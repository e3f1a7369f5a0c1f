package cachemetrics

import "github.com/ringlab/ringlab/harness/internal/metrics"

// Metrics that a Collector derives from requests and counters.
const (
	Requests            metrics.Name = "requests"
	RequestsMoved       metrics.Name = "requests.moved"
	Errors              metrics.Name = "errors"
	CorruptBodies       metrics.Name = "corrupt"
	Interruptions       metrics.Name = "interrupted"
	Throughput          metrics.Name = "throughput"
	HitRate             metrics.Name = "hit_rate"
	ByteHitRate         metrics.Name = "byte_hit_rate"
	HitRateMembers      metrics.Name = "hit_rate.members"
	HitRateOthers       metrics.Name = "hit_rate.others"
	SiteHitRateMembers  metrics.Name = "site_hit_rate.members"
	HopsMean            metrics.Name = "hops.mean"
	HopsP99             metrics.Name = "hops.p99"
	HopsRing            metrics.Name = "hops.ring"
	HopsGroup           metrics.Name = "hops.group"
	HopsStore           metrics.Name = "hops.store"
	HopsStoreRing       metrics.Name = "hops.store.ring"
	HopsStoreGroup      metrics.Name = "hops.store.group"
	MessagesTotal       metrics.Name = "messages.total"
	MessagesLookup      metrics.Name = "messages.lookup"
	MessagesStore       metrics.Name = "messages.store"
	MessagesMaintenance metrics.Name = "messages.maintenance"
	LatencyMean         metrics.Name = "latency.mean"
	LatencyP50          metrics.Name = "latency.p50"
	LatencyP95          metrics.Name = "latency.p95"
	LatencyP99          metrics.Name = "latency.p99"
	LatencyHitP50       metrics.Name = "latency.hit.p50"
	LatencyMissP50      metrics.Name = "latency.miss.p50"
	LatencyMeanMembers  metrics.Name = "latency.mean.members"
	LoadMax             metrics.Name = "load.max"
	LoadMean            metrics.Name = "load.mean"
	OriginRequests      metrics.Name = "origin.requests"
	OriginFetches       metrics.Name = "origin.fetches"
	PeerPackets         metrics.Name = "peer.packets"
	PeerBytes           metrics.Name = "peer.bytes"
	Stale               metrics.Name = "stale"
	StaleAgeMax         metrics.Name = "stale.age.max"
	Outdated            metrics.Name = "outdated"
)

// Metrics of the whole run, which the runtime sets.
const (
	RingRepair    metrics.Name = "ring.repair"
	SetupConverge metrics.Name = "setup.converge"
)

var ofRequests = []definition{
	ofNodes(Requests, metrics.Count, counted(func(t *tally) int64 { return t.requests }),
		"Requests measured.").perPhase().better(metrics.Neither),
	ofNodes(RequestsMoved, metrics.Count, counted(func(t *tally) int64 { return t.moved }),
		"Requests that were due at a node that was down, and so were handed to a live one.").better(metrics.Neither),
	ofNodes(Errors, metrics.Count, ended(Error),
		"Requests with no answer.").perPhase().failures(),
	ofNodes(CorruptBodies, metrics.Count, ended(Corrupt),
		"Requests answered with wrong bytes.").perPhase().failures(),
	ofNodes(Interruptions, metrics.Count, ended(Interrupted),
		"Requests whose own node a fault took down or froze while they were open, or that found no node up. A closed loop first waits for one, up to its `timeout`.").perPhase().better(metrics.Neither),
	ofNodes(Throughput, metrics.PerSecond, throughput,
		"Requests answered a second, from when the first was due until the last ended.").timing().perPhase().better(metrics.Up),

	ofNodes(HitRate, metrics.Share, hitRate,
		"Share of requests answered without the origin.").perPhase().better(metrics.Up),
	ofNodes(ByteHitRate, metrics.Share, func(v view) (float64, bool) { return v.bytes.share() },
		"Share of bytes delivered without the origin.").better(metrics.Up),
	ofNodes(HitRateMembers, metrics.Share, func(v view) (float64, bool) { return v.members.share() },
		"Hit rate of the requests of nodes in groups.").better(metrics.Up),
	ofNodes(HitRateOthers, metrics.Share, func(v view) (float64, bool) { return v.others.share() },
		"Hit rate of the requests of nodes outside groups.").better(metrics.Up),
	ofNodes(SiteHitRateMembers, metrics.Share, func(v view) (float64, bool) { return divide(v.membersSiteHits, v.members.all) },
		"Share of the requests of nodes in groups that a cache at their own site answered.").better(metrics.Up).only(ringnodes),

	ofNodes(HopsMean, metrics.Number, meanHops(func(t *tally) int64 { return t.ringHops + t.groupHops }),
		"Mean forwarding steps up to the node that decides, the step to the home included.").perPhase(),
	ofNodes(HopsP99, metrics.Number, hopsPercentile(99),
		"99th percentile of those steps."),
	ofNodes(HopsRing, metrics.Number, meanHops(func(t *tally) int64 { return t.ringHops }),
		"Mean steps on the ring of all nodes.").only(ringnodes),
	ofNodes(HopsGroup, metrics.Number, meanHops(func(t *tally) int64 { return t.groupHops }),
		"Mean steps on a group's ring.").only(ringnodes),
	ofNodes(HopsStore, metrics.Number, perRequest(Counters.stores),
		"Store messages per request.").only(ringnodes),
	ofNodes(HopsStoreRing, metrics.Number, perRequest(func(c Counters) int64 { return c.StoreRing }),
		"Store messages per request on the ring of all nodes.").only(ringnodes),
	ofNodes(HopsStoreGroup, metrics.Number, perRequest(func(c Counters) int64 { return c.StoreGroup }),
		"Store messages per request on a group's ring.").only(ringnodes),

	ofNodes(MessagesTotal, metrics.Count, messages(func(c Counters) int64 { return c.Lookup + c.stores() + c.Maintenance + c.Peer.Messages }),
		"Messages that the caches sent to each other.").perPhase(),
	ofNodes(MessagesLookup, metrics.Count, messages(func(c Counters) int64 { return c.Lookup }),
		"Messages sent to look objects up.").only(ringnodes),
	ofNodes(MessagesStore, metrics.Count, messages(Counters.stores),
		"Messages sent to store objects.").only(ringnodes),
	ofNodes(MessagesMaintenance, metrics.Count, messages(func(c Counters) int64 { return c.Maintenance }),
		"Messages sent to build and repair the rings.").only(ringnodes),

	ofNodes(LatencyMean, metrics.Seconds, meanLatency,
		"Mean time from when a request was due to its last byte.").latency(),
	ofNodes(LatencyP50, metrics.Seconds, latency(50, Hit, Miss),
		"Median of that time.").latency().perPhase(),
	ofNodes(LatencyP95, metrics.Seconds, latency(95, Hit, Miss),
		"95th percentile of that time.").latency(),
	ofNodes(LatencyP99, metrics.Seconds, latency(99, Hit, Miss),
		"99th percentile of that time.").latency().perPhase(),
	ofNodes(LatencyHitP50, metrics.Seconds, latency(50, Hit),
		"Median of that time for hits.").latency(),
	ofNodes(LatencyMissP50, metrics.Seconds, latency(50, Miss),
		"Median of that time for misses.").latency(),
	ofNodes(LatencyMeanMembers, metrics.Seconds, meanLatencyOfMembers,
		"Mean latency of the requests of nodes in groups.").latency(),

	ofNodes(LoadMax, metrics.Count, maxLoad,
		"The most requests that one node answered from its cache or decided to be a miss."),
	ofNodes(LoadMean, metrics.Number, meanLoad,
		"The mean of that number over the nodes."),
	ofNodes(OriginRequests, metrics.Count, counted(func(t *tally) int64 { return t.reachedOrigin }),
		"Measured requests that the origin saw."),
	ofNodes(OriginFetches, metrics.Count, originFetches,
		"Requests that the origin got from a user's cache, those that no client waited for included.").ofNoPlace().only(programs),
	ofNodes(PeerPackets, metrics.Count, messages(func(c Counters) int64 { return c.Peer.Packets }),
		"Packets that the hosts of a user's cache sent to each other.").perPhase().only(programs),
	ofNodes(PeerBytes, metrics.Bytes, messages(func(c Counters) int64 { return c.Peer.Bytes }),
		"Bytes of those packets, with IP headers.").perPhase().only(programs),

	ofNodes(Stale, metrics.Count, ofAnswers(func(t *tally) float64 { return float64(t.stale) }),
		"Answers that were older than the workload's `ttl` allows.").perPhase().failures().only(expiring),
	ofNodes(StaleAgeMax, metrics.Seconds, ofAnswers(func(t *tally) float64 { return t.stalest.Seconds() }),
		"Age of the oldest of those, or 0 if there is none.").only(expiring),
	ofNodes(Outdated, metrics.Count, ofAnswers(func(t *tally) float64 { return float64(t.outdated) }),
		"Answers with a version that had been replaced when they were asked for. HTTP allows that within the `ttl`.").perPhase().only(changing),

	timeOfRun(RingRepair, "Time from the last fault to a correct ring. It has no value if a fault that never ends blocks traffic.").awaited(),
	timeOfRun(SetupConverge, "Time from then to a correct ring.").ofSetUp(),
}
