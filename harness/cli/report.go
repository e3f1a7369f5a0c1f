package cli

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/ringlab/ringlab/harness/internal/report"
	"github.com/ringlab/ringlab/harness/internal/report/web"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/harness/internal/study"
	"github.com/ringlab/ringlab/harness/internal/study/compare"
	"github.com/ringlab/ringlab/harness/internal/study/hunt/record"
)

func reportCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "report DIR",
		Short: "Rebuild report.html from the folder of a run, a sweep, a hunt or a reproduction",
		Args:  argumentCount(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			dir := args[0]
			if info, err := os.Stat(dir); err == nil && !info.IsDir() {
				dir = filepath.Dir(dir) // any file of the folder stands for it
			}
			page, err := pageOf(dir)
			if err != nil {
				return err
			}
			path := filepath.Join(dir, result.ReportFile)
			if err := result.Replace(path, page); err != nil {
				return err
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), path)
			return err
		},
	}
}

func pageOf(dir string) ([]byte, error) {
	s, err := study.Open(dir)
	if err == nil {
		return web.Study(s)
	}
	if !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if h, err := record.Open(dir); err == nil {
		return web.Hunt(h)
	} else if !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	run, err := result.Open(dir)
	if err != nil {
		return nil, err
	}
	return web.Run(run)
}

func compareCommand() *cobra.Command {
	var tolerances []string
	var out string
	var asMarkdown bool
	cmd := &cobra.Command{
		Use:   "compare DIR DIR...",
		Short: "Put runs side by side, and fail if one is worse than the first",
		Long: `Put runs side by side, and fail if one is worse than the first.

A tolerance is METRIC=AMOUNT, or a percentage alone for all the main metrics. Only
a change for the worse counts; write +AMOUNT or -AMOUNT to say which way that is.
Exit status: 0 within tolerance, 1 beyond it, 2 bad input, 3 inconclusive.`,
		Example: "  ringlab compare runs/before runs/after --tolerance hit_rate=1% --tolerance latency.p99=20ms",
		RunE: func(cmd *cobra.Command, args []string) error {
			c, err := openComparison(cmd, args, tolerances)
			if err != nil {
				return err
			}
			page, err := web.Comparison(c, repeatCommand(cmd))
			if err != nil {
				return err
			}
			if out == "" {
				out = filepath.Join(c.Runs[len(c.Runs)-1].Dir, result.ComparisonFile)
			}
			if err := result.Replace(out, page); err != nil {
				return fmt.Errorf("%w; choose another file with --out", err)
			}
			if asMarkdown {
				_, err = io.WriteString(cmd.OutOrStdout(), report.ComparisonMarkdown(c))
			} else {
				err = report.ComparisonSummary(cmd.OutOrStdout(), c, out)
			}
			if err != nil {
				return err
			}
			return exitStatus(c.Verdict().ExitCode())
		},
	}
	cmd.Flags().StringArrayVar(&tolerances, "tolerance", nil, "fail on a regression beyond `METRIC=AMOUNT`; may be repeated")
	cmd.Flags().StringVar(&out, "out", "", "write the page to this `file` (default: "+result.ComparisonFile+" in the last run's folder)")
	cmd.Flags().BoolVar(&asMarkdown, "markdown", false, "print Markdown in place of the summary")
	return cmd
}

func openComparison(cmd *cobra.Command, dirs, tolerances []string) (*compare.Comparison, error) {
	if len(dirs) < 2 {
		return nil, usageError(cmd)
	}
	if len(dirs) > compare.MaxRuns {
		return nil, fmt.Errorf("%d runs are more than the limit of %d; ringlab sweep compares any number", len(dirs), compare.MaxRuns)
	}
	runs := make([]*result.Run, len(dirs))
	for i, dir := range dirs {
		var err error
		if runs[i], err = result.Open(dir); err == nil {
			continue
		}
		if _, statErr := os.Stat(filepath.Join(dir, study.File)); statErr == nil {
			return nil, fmt.Errorf("%s is the folder of a sweep, and compare takes those of single runs", dir)
		}
		return nil, err
	}
	return compare.New(runs, tolerances)
}

func schemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "schema",
		Short:   "Print the JSON Schema of scenario files, for editors",
		Example: "  ringlab schema > scenario.schema.json",
		Args:    argumentCount(0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			text, err := scenario.Schema()
			if err == nil {
				_, err = cmd.OutOrStdout().Write(text)
			}
			return err
		},
	}
}
