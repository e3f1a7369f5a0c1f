package run

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/ringlab/ringlab/harness/internal/caching/recorder"
	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/report"
	"github.com/ringlab/ringlab/harness/internal/report/web"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/internal/suggest"
)

func (o Options) checkRecords() error {
	if o.Records != "" && !slices.Contains(recorder.Formats(), string(o.Records)) {
		return fmt.Errorf("--records: unknown format %q%s", o.Records, suggest.Hint(string(o.Records), recorder.Formats()))
	}
	return nil
}

func (r *running) beginExtras() error {
	if len(r.plan.Loads) > 0 {
		if err := r.folder.ClaimHistories(); err != nil {
			return err
		}
	}
	if r.Records != "" {
		file, err := r.folder.CreateRecords(string(r.Records))
		if err != nil {
			return err
		}
		r.records = recorder.NewRecords(file, r.Records)
	}
	r.recorder = recorder.New(r.plan.Plan, r.records)
	return nil
}

// writeExtras follows the result, from which it makes the reports.
func (r *running) writeExtras() error {
	details := r.recorder.Details()
	if r.scraper != nil {
		details.Scraped = r.scraper.Series()
	}
	if r.loads != nil {
		details.Loads = r.loads.Series()
	}
	if err := r.folder.WriteDetails(details); err != nil {
		return err
	}
	return writeReports(r.folder.Path())
}

// AddFailure makes a stored run fail, with a check that only its caller can make.
func AddFailure(dir string, c result.Check) error {
	stored, err := result.Open(dir)
	if err != nil {
		return err
	}
	stored.Result.Checks = append(stored.Result.Checks, c)
	stored.Result.Verdict = expect.Fail
	if err := stored.Rewrite(); err != nil {
		return err
	}
	return writeReports(dir)
}

// SetCommand changes the command that a stored run gives as the way to repeat it.
func SetCommand(dir, command string) error {
	stored, err := result.Open(dir)
	if err != nil {
		return err
	}
	stored.Result.Command = command
	if err := stored.Rewrite(); err != nil {
		return err
	}
	return writeReports(dir)
}

func writeReports(dir string) error {
	// Reading the folder back makes the page the same as one that is rebuilt.
	stored, err := result.Open(dir)
	if err != nil {
		return err
	}
	write := func(name string, data []byte) error { return result.Replace(filepath.Join(stored.Dir, name), data) }
	page, pageErr := web.Run(stored)
	junit, junitErr := report.JUnit(stored.Result, dir)
	if err := errors.Join(pageErr, junitErr); err != nil {
		return err
	}
	return errors.Join(
		write(result.ReportFile, page), write(result.JUnitFile, junit), write(result.MarkdownFile, []byte(report.Markdown(stored.Result, dir))))
}

func (r *running) close() error {
	r.ports.Close()
	if r.records == nil {
		return r.folder.Close()
	}
	return errors.Join(r.records.Close(), r.folder.Close())
}
