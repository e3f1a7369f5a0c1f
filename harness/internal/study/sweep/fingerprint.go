package sweep

import (
	"context"
	"crypto/sha256"
	"fmt"

	"github.com/ringlab/ringlab/harness/internal/study/inputs"
)

// A fingerprint stands for all that a point's results depend on but the seed:
// the scenario, its input files, the runtime and the programs.
type fingerprint string

func (d *Design) takeFingerprints(ctx context.Context, out string) ([]fingerprint, inputs.Files, error) {
	build, err := inputs.Build()
	if err != nil {
		return nil, nil, err
	}
	fingerprints := make([]fingerprint, len(d.variants))
	files := inputs.Files{}
	containers := inputs.NewContainers(out)
	for i, v := range d.variants {
		sum := sha256.New()
		fmt.Fprintf(sum, "%x %s %q %q", build, d.Runtime, v.watched, v.text)
		if err := files.Digest(ctx, sum, v.scenario, d.Runtime); err != nil {
			return nil, nil, err
		}
		if err := containers.Digest(ctx, sum, v.scenario); err != nil {
			return nil, nil, err
		}
		fingerprints[i] = fingerprint(fmt.Sprintf("%.12x", sum.Sum(nil)))
	}
	return fingerprints, files, nil
}

func unchanged(files inputs.Files) error {
	if path := files.Changed(); path != "" {
		return fmt.Errorf("%s changed during the sweep; run the command again", path)
	}
	return nil
}
