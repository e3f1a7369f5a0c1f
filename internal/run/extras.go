package run

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ringlab/ringlab/internal/recorder"
	"github.com/ringlab/ringlab/internal/suggest"
)

func (o Options) checkRecords() error {
	if o.Records != "" && !slices.Contains(recorder.Formats(), string(o.Records)) {
		return fmt.Errorf("--records: unknown format %q%s", o.Records, suggest.Hint(string(o.Records), recorder.Formats()))
	}
	return nil
}

func (r *running) beginExtras() error {
	if r.Brief {
		return nil
	}
	if r.Records != "" {
		file, err := r.folder.CreateRecords(string(r.Records))
		if err != nil {
			return err
		}
		r.records = recorder.NewRecords(file, r.Records)
	}
	r.recorder = recorder.New(r.plan, r.records)
	return nil
}

// writeExtras follows the result, from which it makes the reports.
func (r *running) writeExtras() error {
	if r.Brief {
		return nil
	}
	return r.folder.WriteDetails(r.recorder.Details())
}

func (r *running) close() error {
	if r.records == nil {
		return r.folder.Close()
	}
	return errors.Join(r.records.Close(), r.folder.Close())
}
