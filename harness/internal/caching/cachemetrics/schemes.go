package cachemetrics

import (
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/internal/overlay/adaptive"
	"github.com/ringlab/ringlab/internal/overlay/community"
	"github.com/ringlab/ringlab/internal/overlay/popcache"
	"github.com/ringlab/ringlab/internal/overlay/schemes"
	"github.com/ringlab/ringlab/internal/overlay/subway"
)

// ofSchemes are the metrics that follow from what nodes report.
var ofSchemes = []definition{
	ofNodes("store.objects", metrics.Count, across(standing(overlay.StoredObjects), sum),
		"Objects in the nodes' stores at the end, copies included.").only(ringnodes),

	ofSubway("subway.proxy_hit_rate", metrics.Share, perRequestOf(risen(subway.ProxyHits)),
		"Share of requests that the central proxy had.").better(metrics.Up),
	ofSubway("subway.station_hit_rate", metrics.Share, perRequestOf(stationHits),
		"Share of requests that a station had.").better(metrics.Up),
	ofSubway("subway.cluster_hit_rate", metrics.Share, ratio(stationHits, risen(subway.StationHits, subway.FalsePositives)),
		"Share of the proxy's lookups among the stations that found their object.").better(metrics.Up),
	ofSubway("subway.false_positive_rate", metrics.Share, ratio(risen(subway.FalsePositives), risen(subway.FalsePositives, subway.Filtered)),
		"Share of the proxy's misses that its filter sent to the stations in vain, among those that ended at the origin."),
	ofSubway("subway.load.mean", metrics.Number, overStations(stationHits, mean),
		"Mean number of requests that a station answered."),
	ofSubway("subway.load.max", metrics.Count, overStations(stationHits, largest),
		"The most that one station answered."),
	ofSubway("subway.load.deviation", metrics.Number, overStations(stationHits, deviation),
		"Standard deviation of that number."),
	ofSubway("subway.bytes.mean", metrics.Bytes, overStations(risen(subway.StationBytes), mean),
		"Mean bytes that a station delivered."),
	ofSubway("subway.bytes.max", metrics.Bytes, overStations(risen(subway.StationBytes), largest),
		"The most bytes that one station delivered."),

	ofPoPCache("popcache.replicas", metrics.Count, across(standing(popcache.Replicas), sum),
		"Replicas held at the end, besides the homes' copies.").perPhase(),
	ofPoPCache("popcache.pushes", metrics.Count, across(risen(popcache.Pushes), sum),
		"Replicas that nodes pushed to their children."),
	ofPoPCache("popcache.sheds", metrics.Count, across(risen(popcache.Sheds), sum),
		"Those of them that were pushed to shed load."),
	ofPoPCache("popcache.releases", metrics.Count, across(risen(popcache.Releases), sum),
		"Replicas let go because interest had faded."),
	ofPoPCache("popcache.rate", metrics.PerSecond, across(standing(popcache.Rate), mean),
		"The ring's requests a second at the end, as its nodes estimate them by gossip."),

	ofCommunity("community.copies.mean", metrics.Number, across(standing(community.Copies), mean),
		"Mean number of cached keys at a node at the end."),
	ofCommunity("community.copies.max", metrics.Count, across(standing(community.Copies), largest),
		"The most at one node."),
	ofCommunity("community.evictions", metrics.Count, across(risen(community.Evictions), sum),
		"Cached keys that made way for ones in more demand."),
	ofCommunity("community.tracked.mean", metrics.Number, across(standing(community.Tracked), mean),
		"Mean number of keys whose demand a node follows."),
	ofCommunity("community.links.mean", metrics.Number, across(standing(community.Links), mean),
		"Mean number of fellow members that a node links to."),

	ofAdaptive("adaptive.metadata.mean", metrics.Bytes, across(standing(adaptive.Metadata), mean),
		"Mean size of a node's counts, routes and records of copies at the end."),
	ofAdaptive("adaptive.metadata.max", metrics.Bytes, across(standing(adaptive.Metadata), largest),
		"The most at one node."),
	ofAdaptive("adaptive.routes.mean", metrics.Number, across(standing(adaptive.Routes), mean),
		"Mean number of routes that a node has learned."),
	ofAdaptive("adaptive.copies", metrics.Count, across(standing(adaptive.Copies), sum),
		"Copies and backups held at the end, besides the homes' objects."),
	ofAdaptive("adaptive.own_hit_rate", metrics.Share, perRequestOf(risen(adaptive.OwnHits)),
		"Share of requests that a copy at the asking node answered.").better(metrics.Up),
	ofAdaptive("adaptive.near_hit_rate", metrics.Share, perRequestOf(risen(adaptive.NearHits)),
		"Share of requests that a copy at another node answered.").better(metrics.Up),
	ofAdaptive("adaptive.refusals", metrics.Count, across(risen(adaptive.Refusals), sum),
		"Misses whose object the home would not keep, and was not sent."),
	ofAdaptive("adaptive.retries", metrics.Count, across(risen(adaptive.Retries), sum),
		"Lookups that timed out, and were sent again."),
}

var stationHits = risen(subway.StationHits)

func ofSubway(name metrics.Name, unit metrics.Unit, m measure, meaning string) definition {
	metric := ofNodes(name, unit, m, meaning).under(schemes.Subway)
	metric.Scopes = metrics.ByPhase // the proxy counts for all places
	return metric
}

func ofPoPCache(name metrics.Name, unit metrics.Unit, m measure, meaning string) definition {
	return ofNodes(name, unit, m, meaning).under(schemes.PoPCache)
}

func ofCommunity(name metrics.Name, unit metrics.Unit, m measure, meaning string) definition {
	return ofNodes(name, unit, m, meaning).under(schemes.Community)
}

func ofAdaptive(name metrics.Name, unit metrics.Unit, m measure, meaning string) definition {
	return ofNodes(name, unit, m, meaning).under(schemes.Adaptive)
}

func overStations(read reading, of summary) measure {
	return func(v view) (float64, bool) {
		var values []float64
		isStation := v.readings(standing(subway.Station))
		for i, value := range v.readings(read) {
			if isStation[i] != 0 {
				values = append(values, value)
			}
		}
		return of.over(values)
	}
}
