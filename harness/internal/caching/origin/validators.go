package origin

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// modified returns the Last-Modified of a version. Real times would not do, since two
// updates may fall in the same second.
func modified(version uint64) time.Time {
	return time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(version) * time.Second)
}

// validators say what copy a cache has. A request without any has the zero value.
type validators struct {
	stamps []stamp
	since  time.Time
}

// validatorsOf lets If-None-Match override If-Modified-Since, as RFC 9110 does.
func validatorsOf(request http.Header) (v validators) {
	tags := request.Values("If-None-Match")
	if len(tags) == 0 {
		v.since, _ = http.ParseTime(request.Get("If-Modified-Since")) // one that is no date is ignored
		return v
	}
	for tag := range strings.SplitSeq(strings.Join(tags, ","), ",") {
		if s, err := strconv.ParseUint(strings.Trim(strings.TrimPrefix(strings.TrimSpace(tag), "W/"), `"`), 16, 64); err == nil {
			v.stamps = append(v.stamps, stamp(s))
		}
	}
	return v
}

// describe sets the headers that say how long a reply is fresh, and how to renew it.
// The stamp is the entity tag, so a cache that validates says which copy it has.
func (l *Ledger) describe(r reply, header http.Header) {
	if l.ttl > 0 {
		// Caches count ages on the real clock.
		header.Set("Cache-Control", fmt.Sprint("public, max-age=", int64(l.slowdown.Real(l.ttl)/time.Second)))
	}
	header.Set("Last-Modified", modified(r.version).Format(http.TimeFormat))
	if r.stamp != 0 {
		header.Set("ETag", fmt.Sprintf(`"%016x"`, uint64(r.stamp)))
	}
}
