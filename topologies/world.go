package topologies

import (
	"math"
	"time"
)

// The round trip between two cities is modelled as a fixed cost plus a cost
// for distance. Light in fibre needs 10 ms there and back per 1,000 km; the
// rest is for cables that do not follow the great circle.
const (
	baseRoundTrip  = 6 * time.Millisecond
	roundTripPerKm = 15 * time.Microsecond
	earthRadiusKm  = 6371
)

type city struct {
	name                string
	latitude, longitude float64 // degrees north and east
}

// The order hops between continents, so that even a few hosts dealt out in
// turn span the world.
var cities = []city{
	{"tokyo", 35.68, 139.69},
	{"frankfurt", 50.11, 8.68},
	{"washington", 38.91, -77.04},
	{"sao-paulo", -23.55, -46.63},
	{"sydney", -33.87, 151.21},
	{"cape-town", -33.92, 18.42},
	{"mumbai", 19.08, 72.88},
	{"london", 51.51, -0.13},
	{"san-francisco", 37.77, -122.42},
	{"singapore", 1.35, 103.82},
	{"stockholm", 59.33, 18.07},
	{"montreal", 45.50, -73.57},
	{"seoul", 37.57, 126.98},
	{"paris", 48.86, 2.35},
	{"portland", 45.52, -122.68},
	{"bahrain", 26.23, 50.59},
	{"santiago", -33.45, -70.67},
	{"hong-kong", 22.32, 114.17},
	{"dublin", 53.35, -6.26},
	{"new-york", 40.71, -74.01},
	{"lagos", 6.52, 3.38},
	{"osaka", 34.69, 135.50},
	{"milan", 45.46, 9.19},
	{"columbus", 39.96, -83.00},
	{"jakarta", -6.21, 106.85},
	{"madrid", 40.42, -3.70},
	{"mexico-city", 19.43, -99.13},
	{"nairobi", -1.29, 36.82},
	{"warsaw", 52.23, 21.01},
	{"los-angeles", 34.05, -118.24},
}

// World returns a topology of 30 cities, with names such as "tokyo" and
// "sao-paulo". It is a model, not a measurement: a round trip takes 6 ms plus
// 15 ms per 1,000 km of great-circle distance, without jitter or loss.
func World() *Topology {
	names := make([]string, len(cities))
	for i, c := range cities {
		names[i] = c.name
	}
	t := newTopology(names)
	for i, a := range cities {
		for j, b := range cities[:i+1] {
			// Whole kilometres keep the last bits of sine and cosine, which
			// differ between processors, out of the result.
			km := math.Round(distanceKm(a, b))
			link := Link{Delay: (baseRoundTrip + time.Duration(km)*roundTripPerKm) / 2}
			t.links[i][j], t.links[j][i] = link, link
		}
	}
	return t
}

// distanceKm is the haversine formula.
func distanceKm(a, b city) float64 {
	const radians = math.Pi / 180
	haversine := func(degrees float64) float64 { return (1 - math.Cos(degrees*radians)) / 2 }
	h := haversine(b.latitude-a.latitude) +
		math.Cos(a.latitude*radians)*math.Cos(b.latitude*radians)*haversine(b.longitude-a.longitude)
	return 2 * earthRadiusKm * math.Asin(math.Sqrt(h))
}
