package compose

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/compose-spec/compose-go/v2/consts"
	"github.com/compose-spec/compose-go/v2/dotenv"
	"github.com/compose-spec/compose-go/v2/types"

	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/internal/textfile"
)

// projectEnvironment returns the variables to interpolate: the process's own, on top of
// those in some files, or else in the project's .env.
func projectEnvironment(dir string, paths []string) (types.Mapping, error) {
	own := types.NewMapping(os.Environ())
	disabled, _ := strconv.ParseBool(own[consts.ComposeDisableDefaultEnvFile])
	standard := filepath.Join(dir, ".env")
	if info, err := os.Stat(standard); paths == nil && !disabled && err == nil && !info.IsDir() {
		paths = []string{standard}
	}
	read := types.Mapping{}
	for _, path := range paths {
		if err := readEnvFile(types.EnvFile{Path: path}, read, own); err != nil {
			return nil, err
		}
	}
	return own.Merge(read), nil
}

// readEnvFiles completes a service's environment. compose-go would take neither UTF-16
// nor the raw format.
func (p *project) readEnvFiles(name string) {
	service := p.loaded.Services[name]
	given := service.Environment.Resolve(p.env.Resolve)
	outer := p.env.Clone().Merge(given.ToMapping())
	read := types.Mapping{}
	for i, file := range service.EnvFiles {
		at := p.locate("services", name, "env_file", index(i))
		switch _, err := os.Stat(file.Path); {
		case errors.Is(err, fs.ErrNotExist) && !bool(file.Required):
		case errors.Is(err, fs.ErrNotExist):
			p.refuse(at, "there is no file %s", shortPath(file.Path))
		case file.Format != "" && file.Format != "raw":
			p.refuse(at, "unknown format %q; want raw, or none", file.Format)
		default:
			if err := readEnvFile(file, read, outer); err != nil {
				p.problems.add(scenario.Position{}, err.Error())
			}
		}
	}
	service.Environment = read.ToMappingWithEquals().OverrideBy(given)
	p.loaded.Services[name] = service
}

// readEnvFile adds a file's variables to those read so far. Its values may use both
// these and the outer ones, which come first.
func readEnvFile(file types.EnvFile, read, outer types.Mapping) error {
	text, err := textfile.Read(shortPath(file.Path), maxFileSize)
	if err != nil {
		return err
	}
	if file.Format == "raw" {
		readRaw(string(text), read, outer)
		return nil
	}
	found, err := dotenv.UnmarshalBytesWithLookup(text, outer.Clone().Merge(read).Resolve)
	if err != nil {
		return envFileError(file.Path, err.Error())
	}
	maps.Copy(read, found)
	return nil
}

// readRaw reads the format of `docker run --env-file`, which knows no quotes and no variables.
func readRaw(text string, read, outer types.Mapping) {
	for line := range strings.SplitSeq(text, "\n") {
		name, value, hasValue := strings.Cut(strings.TrimLeft(line, " \t"), "=")
		if !hasValue {
			value, hasValue = outer[name]
		}
		if hasValue && !strings.HasPrefix(name, "#") {
			read[name] = value
		}
	}
}
