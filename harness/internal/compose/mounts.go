package compose

import (
	"cmp"
	"os"
	"path"
	"strings"

	"github.com/compose-spec/compose-go/v2/types"

	"github.com/ringlab/ringlab/harness/internal/scenario"
)

func (s *service) mount(target string, source scenario.VolumeSource, at spot) {
	c := &s.program.Container
	c.Volumes = append(c.Volumes, scenario.Volume{Path: target, Source: source})
	s.origins["volumes."+target] = at
}

func (s *service) volumes() {
	for _, v := range s.Volumes {
		source := scenario.VolumeSource{ReadOnly: v.ReadOnly}
		at := s.at("volumes", v.Target)
		switch v.Type {
		case types.VolumeTypeBind:
			source.From = v.Source
			source.Create = bool(orZero(v.Bind).CreateHostPath)
			if path.Base(v.Source) == "docker.sock" { // read_only does not limit a socket
				s.note(at, "through the engine the service finds neither labels nor addresses of the others, and what it starts is outside the emulated network")
			} else if !v.ReadOnly {
				s.note(at, "the run can change %s, as under Compose; a named volume would be its own", shortPath(v.Source))
			}
		case types.VolumeTypeTmpfs:
			options := orZero(v.Tmpfs)
			source.Tmpfs = true
			source.Size = int64(options.Size)
			if options.Mode != 0 {
				source.Mode = &scenario.Mode{Bits: options.Mode}
			}
		default:
			source.Name = firstAlike(s.loaded.Volumes, v.Source, func(v types.VolumeConfig) string { return v.Name })
			source.NoCopy = orZero(v.Volume).NoCopy
		}
		s.mount(v.Target, source, at)
	}
	for _, tmpfs := range s.Tmpfs {
		target, options, _ := strings.Cut(tmpfs, ":")
		source := scenario.VolumeSource{Tmpfs: true}
		if options != "" {
			source.Options = strings.Split(options, ",")
		}
		s.mount(target, source, s.at("tmpfs", target))
	}
}

// firstAlike returns the first key of a section whose entry has the same name in the
// engine as that of a given key, and so is the same volume or network.
func firstAlike[M ~map[string]V, V any](section M, key string, nameOf func(V) string) string {
	if entry, ok := section[key]; ok {
		for _, other := range sortedKeys(section) {
			if nameOf(section[other]) == nameOf(entry) {
				return other
			}
		}
	}
	return key
}

func (s *service) configsAndSecrets() {
	for _, c := range s.Configs {
		s.content("configs", "/", types.FileReferenceConfig(c), types.FileObjectConfig(s.loaded.Configs[c.Source]))
	}
	for _, c := range s.Secrets {
		s.content("secrets", "/run/secrets", types.FileReferenceConfig(c), types.FileObjectConfig(s.loaded.Secrets[c.Source]))
	}
}

// content puts a config or a secret in the container, by default in a folder.
func (s *service) content(section, folder string, use types.FileReferenceConfig, from types.FileObjectConfig) {
	target := cmp.Or(use.Target, use.Source)
	if !path.IsAbs(target) {
		target = path.Join(folder, target)
	}
	at := s.at(section, use.Source)
	if _, err := os.Stat(from.File); from.File != "" && err != nil {
		s.refuse(s.locate(section, use.Source, "file"), "there is no file %s", shortPath(from.File))
	}
	if _, isSet := s.env[from.Environment]; from.Environment != "" && from.Content == "" && !isSet {
		s.refuse(s.locate(section, use.Source, "environment"), "the variable %s is not set", from.Environment)
	}
	// Compose mounts a file as it is, which also leaves no copy of a secret.
	if from.File != "" && use.UID == "" && use.GID == "" && use.Mode == nil {
		s.mount(target, scenario.VolumeSource{From: from.File, ReadOnly: true}, at)
		return
	}
	source := scenario.FileSource{From: from.File, Text: from.Content, Raw: true, Mode: &scenario.Mode{Bits: 0o444}}
	source.Owner = cmp.Or(use.UID, "0") + ":" + cmp.Or(use.GID, "0")
	if use.Mode != nil {
		source.Mode.Bits = uint32(*use.Mode)
	}
	s.program.Files = append(s.program.Files, scenario.File{Path: target, Source: source})
	s.origins["files."+target] = at
}
