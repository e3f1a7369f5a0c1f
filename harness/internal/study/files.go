package study

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/internal/textfile"
)

// What a study's folder holds.
const (
	// File is the study itself. The others follow from it.
	File            = "sweep.json"
	FiguresDir      = "figures"
	meansFile       = "sweep.csv"
	differencesFile = "differences.csv"
	figuresFile     = "figures.csv"
	runsFile        = "runs.csv"
	markdownFile    = "sweep.md"
)

const maxFileBytes = 1 << 30

// Files lists all that is made from a study, and so is replaced with it.
func Files() []string {
	return []string{File, result.ReportFile, result.JUnitFile, FiguresDir, meansFile, differencesFile, figuresFile, runsFile, markdownFile}
}

// JSON returns the text of sweep.json.
func (s *Study) JSON() ([]byte, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false) // checks are full of < and >
	encoder.SetIndent("", "  ")
	err := encoder.Encode(s)
	return text.Bytes(), err
}

// Write stores the study in a folder. The study's own file is written last and
// atomically, so a folder that has it is complete.
func (s *Study) Write(dir string) error {
	text, err := s.JSON()
	if err != nil {
		return err
	}
	files := map[string][]byte{
		meansFile: s.meansCSV(), runsFile: s.runsCSV(), markdownFile: []byte(s.Markdown()),
	}
	if len(s.Differences) > 0 {
		files[differencesFile] = s.differencesCSV()
	}
	if len(s.Figures) > 0 {
		files[figuresFile] = s.figuresCSV()
	}
	for _, f := range s.Figures {
		files[f.File()] = []byte(f.Chart().SVG() + "\n")
	}
	for name, data := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return err
		}
		if err := os.WriteFile(path, data, 0o666); err != nil {
			return err
		}
	}
	return result.Replace(filepath.Join(dir, File), text)
}

// Open reads a study, given the path of its folder or of its sweep.json. If
// there is none, the error is fs.ErrNotExist.
func Open(path string) (*Study, error) {
	if filepath.Base(path) != File {
		path = filepath.Join(path, File)
	}
	text, err := textfile.Read(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	s, err := parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

func parse(text []byte) (*Study, error) {
	s := new(Study)
	// Even if other fields do not fit, the format is read.
	err := json.Unmarshal(text, s)
	switch {
	case s.Format > Format:
		return nil, fmt.Errorf("this sweep has format %d, and ringlab reads formats up to %d; upgrade ringlab", s.Format, Format)
	case err != nil:
		return nil, fmt.Errorf("the sweep is damaged: %w", err)
	case s.Format < 1:
		return nil, errors.New("this is not a sweep: it has no format")
	case !s.consistent():
		return nil, errors.New("the sweep is damaged: its parts do not fit together")
	}
	return s, nil
}

// consistent reports whether every index and every row is in range.
func (s *Study) consistent() bool {
	outOfRange := func(point int) bool { return point < 0 || point >= len(s.Points) }
	ragged := func(t Table) bool {
		return t.Labels < 0 || t.Labels > len(t.Header) ||
			slices.ContainsFunc(t.Rows, func(row []string) bool { return len(row) != len(t.Header) })
	}
	for _, f := range s.Figures {
		for _, line := range f.Lines {
			if slices.ContainsFunc(line.Marks, func(m Mark) bool { return outOfRange(m.Point) }) {
				return false
			}
		}
	}
	return !slices.ContainsFunc(s.Tables, ragged) &&
		!slices.ContainsFunc(s.Differences, func(d Difference) bool { return outOfRange(d.Point) || outOfRange(d.Baseline) })
}
