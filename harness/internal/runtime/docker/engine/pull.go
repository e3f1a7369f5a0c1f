package engine

import (
	"context"
	"fmt"
	"regexp"

	"github.com/distribution/reference"
	"github.com/docker/docker/api/types/image"
	"github.com/docker/docker/api/types/registry"
	"github.com/dustin/go-humanize"
)

// Registry returns the host that an image would be pulled from.
func Registry(name string) (string, error) {
	named, err := reference.ParseNormalizedNamed(name)
	if err != nil {
		return "", Unfit("image "+name, err.Error(), "give a name such as redis:7")
	}
	return reference.Domain(named), nil
}

var refusedLogIn = regexp.MustCompile(`(?i)unauthorized|denied|forbidden|auth(entication|orization)? (credentials|required|failed)`)

// Pull fetches an image with the user's log-in for its registry. It tells show how
// far it has got.
func (e *Engine) Pull(ctx context.Context, name string, show func(string)) error {
	host, err := Registry(name)
	if err != nil {
		return err
	}
	file, err := userConfig()
	if err != nil {
		return err
	}
	logIn, err := file.GetAuthConfig(host)
	if err != nil {
		return Unfit("image "+name, fmt.Sprintf("read your log-in for %s: %v", host, err), "check credsStore and credHelpers in "+file.Filename)
	}
	encoded, err := registry.EncodeAuthConfig(forAPI(logIn))
	if err != nil {
		return err
	}
	stream, err := e.ImagePull(ctx, name, image.PullOptions{RegistryAuth: encoded})
	if err == nil {
		defer stream.Close()
		layers := download{}
		err = readMessages(stream, func(m message) { show(layers.add(m)) })
	}
	switch {
	case err == nil || ctx.Err() != nil:
		return err
	case refusedLogIn.MatchString(err.Error()):
		return Unfit("image "+name, "cannot be pulled: "+err.Error(), "check its name, and run `docker login "+host+"`")
	default:
		return Unfit("image "+name, "cannot be pulled: "+err.Error(), "check its name, and that the engine can reach "+host)
	}
}

// A download has the layers of an image, by their ids.
type download map[string]layer

type layer struct {
	received uint64
	complete bool
}

// add takes in a message, and sums up the state of all layers.
func (d download) add(m message) string {
	l := d[m.ID]
	switch m.Status {
	case "Pulling fs layer", "Waiting":
		d[m.ID] = l
	case "Downloading":
		d[m.ID] = layer{received: m.ProgressDetail.Current}
	case "Pull complete", "Already exists":
		d[m.ID] = layer{received: l.received, complete: true}
	}
	var received uint64
	complete := 0
	for _, l := range d {
		received += l.received
		if l.complete {
			complete++
		}
	}
	return fmt.Sprintf("%d/%d layers, %s", complete, len(d), humanize.Bytes(received))
}
