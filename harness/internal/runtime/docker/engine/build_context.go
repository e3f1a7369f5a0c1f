package engine

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/moby/patternmatcher"
	"github.com/moby/patternmatcher/ignorefile"

	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

const (
	ignoreFile = ".dockerignore"
	// addedDockerfile is the Dockerfile's name in the archive, wherever it came from.
	addedDockerfile = ".ringlab.Dockerfile"
)

// WalkContext visits what a build gets of its context, by names that start there.
func WalkContext(b proc.Build, visit func(name string, entry fs.DirEntry) error) error {
	ignored, err := ignoredBy(b)
	if err != nil {
		return err
	}
	return fs.WalkDir(os.DirFS(b.Context), ".", func(name string, entry fs.DirEntry, err error) error {
		if name == "." || name == ignoreFile {
			return err
		}
		skip, matchErr := ignored.MatchesOrParentMatches(name)
		switch {
		case matchErr != nil:
			return fmt.Errorf("%s: %w", ignoreFile, matchErr)
		case skip && entry.IsDir() && (err != nil || !hasExceptions(ignored, name)):
			return fs.SkipDir
		case skip || entry.Type()&fs.ModeSocket != 0:
			return nil
		case err == nil:
			err = visit(name, entry)
		}
		if errors.Is(err, fs.ErrPermission) {
			return fmt.Errorf("%w; if the build does not need it, add it to %s", err, ignoreFile)
		}
		return err
	})
}

// writeContext writes the archive that the classic builder takes.
func writeContext(w io.Writer, b proc.Build, dockerfile []byte) error {
	archive := tar.NewWriter(w)
	err := WalkContext(b, func(name string, entry fs.DirEntry) error {
		return addEntry(archive, filepath.Join(b.Context, name), name, entry)
	})
	if err != nil {
		return err
	}
	// The engine takes these two out of the context again if they are listed.
	for name, text := range map[string][]byte{addedDockerfile: dockerfile, ignoreFile: []byte(ignoreFile + "\n" + addedDockerfile)} {
		if err := archive.WriteHeader(&tar.Header{Name: name, Mode: 0o644, Size: int64(len(text))}); err != nil {
			return err
		}
		if _, err := archive.Write(text); err != nil {
			return err
		}
	}
	return archive.Close()
}

// ignoredBy prefers the Dockerfile's own list to that of the context, as BuildKit does.
func ignoredBy(b proc.Build) (*patternmatcher.PatternMatcher, error) {
	path := filepath.Join(b.Context, ignoreFile)
	if _, err := os.Stat(b.Dockerfile + ignoreFile); err == nil && b.Dockerfile != "" {
		path = b.Dockerfile + ignoreFile
	}
	f, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return patternmatcher.New(nil)
	} else if err != nil {
		return nil, err
	}
	defer f.Close()
	patterns, err := ignorefile.ReadAll(f)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	matcher, err := patternmatcher.New(patterns)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return matcher, nil
}

// hasExceptions reports whether a pattern with "!" may bring back a part of a folder.
func hasExceptions(ignored *patternmatcher.PatternMatcher, dir string) bool {
	return slices.ContainsFunc(ignored.Patterns(), func(p *patternmatcher.Pattern) bool {
		return p.Exclusion() && (strings.HasPrefix(p.String(), dir+"/") || strings.ContainsAny(p.String(), "*?["))
	})
}

func addEntry(archive *tar.Writer, path, name string, entry fs.DirEntry) error {
	info, err := entry.Info()
	if err != nil {
		return err
	}
	link, _ := os.Readlink(path) // empty for all but links
	header, err := tar.FileInfoHeader(info, link)
	if err != nil {
		return err
	}
	// All belongs to root, as with the docker command.
	err = archive.WriteHeader(&tar.Header{
		Typeflag: header.Typeflag, Name: name, Linkname: link, Mode: header.Mode, Size: header.Size, ModTime: header.ModTime,
	})
	if err != nil || !info.Mode().IsRegular() {
		return err
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	if _, err := io.CopyN(archive, f, header.Size); err != nil {
		return fmt.Errorf("send %s: %w", path, err)
	}
	return nil
}
