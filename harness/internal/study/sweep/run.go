package sweep

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/progress"
	"github.com/ringlab/ringlab/harness/internal/report/web"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/run"
	"github.com/ringlab/ringlab/harness/internal/study"
	"github.com/ringlab/ringlab/harness/internal/study/inputs"
	"github.com/ringlab/ringlab/harness/internal/study/memory"
)

// Options say how to run a design.
type Options struct {
	// Out is the sweep's folder. Empty means one under runs/ that is named after
	// the design.
	Out string
	// Command is what the study gives as the way to repeat it.
	Command string
	// Expect lets the scenario's expectations and steps decide the verdict.
	Expect bool
	// Progress may be nil. It is called by one goroutine at a time.
	Progress func(progress.Status)
}

// A Record is a study, and where its files are.
type Record struct {
	*study.Study
	Dir string
}

// A sweeper is a design being run.
type sweeper struct {
	*Design
	Options
	fingerprints []fingerprint
	inputs       inputs.Files
	folder       *folder
	// reused counts the runs that the folder had already.
	reused int

	mu     sync.Mutex
	runs   map[runID]study.Run
	status progress.Status
	// errs has the errors that ended the sweep, by the run that met each.
	errs map[job]error
	// keptFolders counts the failed runs whose folders were not removed.
	keptFolders int
}

// A job is a run that is yet to be done.
type job struct {
	point int
	seed  uint64
}

// Run does the runs that the folder lacks, and stores the study there. If ctx
// ends, or a run meets an error, the record has the runs that were finished.
func (d *Design) Run(ctx context.Context, o Options) (*Record, error) {
	s := &sweeper{Design: d, Options: o, runs: map[runID]study.Run{}, errs: map[job]error{}, status: progress.Status{Stage: "runs"}}
	if err := s.open(ctx); err != nil {
		return nil, err
	}
	err := s.work(ctx, s.resume(d.Study.Seeds, func(study.Point) bool { return true }))
	if d.Settle > 0 && err == nil && s.status.Done == s.status.Total {
		err = s.settle(ctx)
	}
	s.summarize()
	return &Record{&d.Study, s.folder.dir}, errors.Join(err, d.Study.Write(s.folder.dir), s.writeReport(), s.writeJUnit(), s.folder.close())
}

func (s *sweeper) writeReport() error {
	page, err := web.Study(&s.Study)
	if err != nil {
		return err
	}
	return result.Replace(filepath.Join(s.folder.dir, result.ReportFile), page)
}

func (s *sweeper) open(ctx context.Context) (err error) {
	s.Study.Format = study.Format
	s.Study.Started = time.Now()
	s.Study.Runtime = string(s.Runtime)
	s.Study.Command = s.Command
	if s.Study.Seeds, err = s.seeds(); err != nil {
		return err
	}
	if s.fingerprints, s.inputs, err = s.takeFingerprints(ctx, s.Out); err != nil {
		return err
	}
	if s.Out == "" {
		s.Out = defaultDir(&s.Study, s.fingerprints)
	}
	s.folder, err = openFolder(s.Out)
	return err
}

// resume takes what it can from the folder, and returns the rest. It goes seed
// by seed, so that an interrupted sweep has something to say of every point.
func (s *sweeper) resume(seeds []uint64, wanted func(study.Point) bool) []job {
	var jobs []job
	for _, seed := range seeds {
		for point, sum := range s.fingerprints {
			if !wanted(s.Study.Points[point]) {
				continue
			}
			s.status.Total++
			id := runID{sum, seed}
			r, done := s.folder.done[id]
			if done && s.verdictOn(r) != expect.Inconclusive {
				s.runs[id] = r
				s.status.Done++
				s.reused++
			} else {
				jobs = append(jobs, job{point, seed})
			}
		}
	}
	return jobs
}

func (s *sweeper) work(ctx context.Context, jobs []job) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(1) // real runs would distort each other's timings
	if s.Runtime == run.Sim {
		group.SetLimit(runtime.GOMAXPROCS(0))
	}
	budget := memory.Budget()
	room := semaphore.NewWeighted(budget)
	for _, j := range jobs {
		need := min(s.variants[j.point].memory, budget)
		if room.Acquire(ctx, need) != nil {
			break
		}
		group.Go(func() error {
			defer room.Release(need)
			if err := s.do(ctx, j); err != nil {
				s.mu.Lock()
				defer s.mu.Unlock()
				s.errs[j] = err
				return fmt.Errorf("%s: %w", s.Study.RunLabel(j.point, j.seed), err)
			}
			return nil
		})
	}
	return group.Wait()
}

func (s *sweeper) do(ctx context.Context, j job) error {
	if ctx.Err() != nil {
		return nil
	}
	r, err := s.measure(ctx, j)
	if ctx.Err() != nil {
		return nil // an interrupted run is not recorded
	}
	if err = errors.Join(err, unchanged(s.inputs)); err != nil {
		return err
	}
	defer s.showProgress(progress.Status{})
	s.mu.Lock()
	defer s.mu.Unlock()
	s.runs[runID{s.fingerprints[j.point], j.seed}] = r
	s.status.Done++
	if r.Broken != "" {
		return nil // it gets another chance when the sweep is resumed
	}
	return s.folder.record(s.fingerprints[j.point], r)
}

// showProgress ignores a run's own status, and shows the sweep's with the time
// that has elapsed.
func (s *sweeper) showProgress(progress.Status) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.Progress != nil {
		s.status.Elapsed = time.Since(s.Study.Started)
		s.Progress(s.status)
	}
}
