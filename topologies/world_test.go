package topologies

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestWorldFollowsDistance(t *testing.T) {
	world := World()
	sites := world.Sites()
	if err := checkSites(sites); err != nil {
		t.Fatal(err)
	}
	for _, tt := range []struct {
		a, b string
		km   int
	}{{"tokyo", "tokyo", 0}, {"london", "new-york", 5570}, {"sydney", "santiago", 11350}} {
		got := roundTrip(world, slices.Index(sites, tt.a), slices.Index(sites, tt.b))
		want := 6*time.Millisecond + time.Duration(tt.km*15)*time.Microsecond
		if (got - want).Abs() > want/100 {
			t.Errorf("%s to %s: got %v, want about %v", tt.a, tt.b, got, want)
		}
	}
}

var cityOfRegion = map[string]string{
	"af-south-1": "cape-town", "ap-east-1": "hong-kong", "ap-northeast-1": "tokyo",
	"ap-northeast-2": "seoul", "ap-northeast-3": "osaka", "ap-south-1": "mumbai",
	"ap-southeast-1": "singapore", "ap-southeast-2": "sydney", "ca-central-1": "montreal",
	"eu-central-1": "frankfurt", "eu-north-1": "stockholm", "eu-south-1": "milan",
	"eu-west-1": "dublin", "eu-west-2": "london", "eu-west-3": "paris",
	"me-south-1": "bahrain", "sa-east-1": "sao-paulo", "us-east-1": "washington",
	"us-east-2": "columbus", "us-west-1": "san-francisco", "us-west-2": "portland",
}

func TestWorldIsCloseToMeasurements(t *testing.T) {
	data := os.Getenv("RINGLAB_DATA")
	if data == "" {
		t.Skip("RINGLAB_DATA does not name a folder with the measured round trips")
	}
	measured, err := ReadMatrix(filepath.Join(data, "aws-rtt.csv"))
	if err != nil {
		t.Fatal(err)
	}
	world := World()
	var inWorld []int
	for _, site := range measured.Sites() {
		region := site[strings.LastIndexByte(site, ' ')+1:]
		inWorld = append(inWorld, slices.Index(world.Sites(), cityOfRegion[region]))
	}
	var errs []float64
	for a := range inWorld {
		for b := range a {
			errs = append(errs, math.Abs(float64(roundTrip(world, inWorld[a], inWorld[b]))/float64(roundTrip(measured, a, b))-1))
		}
	}
	slices.Sort(errs)
	median := errs[len(errs)/2]
	t.Logf("error over %d pairs: median %.3f, p90 %.3f, worst %.3f", len(errs), median, errs[len(errs)*9/10], errs[len(errs)-1])
	if median > 0.20 {
		t.Error("the median error is over 20%")
	}
}
