package plan

import (
	"bytes"
	"fmt"
	"os"
	"path"
	"path/filepath"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/internal/textfile"
)

// maxFile bounds a file of a host, both as it is read and as it is expanded.
const maxFile = 16 << 20

// ProgramOf returns the program of a host that has one.
func (p *Plan) ProgramOf(host int) *scenario.Program {
	return &p.Scenario.Programs[p.Hosts[host].program]
}

// Machine returns what a host has of its own, given its folder.
func (p *Plan) Machine(host int, dir string) (proc.Host, error) {
	x := p.expander(host, dir, p.Scenario.Problems())
	return x.machine(), x.problems.Err()
}

func (x expander) machine() proc.Host {
	if x.host.Program == "" {
		return proc.Host{Name: x.host.Name}
	}
	program := x.plan.Scenario.Programs[x.host.program]
	h := proc.Host{
		Name: x.host.Name, Hostname: program.Hostname, Dir: x.dir, User: program.User, Private: program.PrivatePaths(), Disk: program.Disk,
		CPUs: program.CPUs, Memory: program.Memory, InImage: program.InContainer(), StopSignal: program.Stop.Number(),
		Workdir: x.workdir(fmt.Sprint("programs.", x.host.program, ".workdir"), &program),
	}
	if h.InImage {
		h.Image = ImageOf(&program)
		h.Settings = settingsOf(&program)
		h.Sysctls = asMap(program.Container.Sysctls)
	}
	x.size = maxFile
	for _, f := range program.Files {
		key := fmt.Sprint("programs.", x.host.program, ".files.", f.Path)
		file := x.plan.files[key]
		if file.Path = f.Path; !path.IsAbs(f.Path) {
			file.Path = filepath.Join(x.dir, f.Path)
		}
		if !f.Source.Raw {
			file.Content = []byte(x.text(key, string(file.Content)))
		}
		h.Files = append(h.Files, file)
	}
	return h
}

// readFiles reads the programs' files once, so that all hosts get the same.
func (p planner) readFiles() {
	p.files = map[string]proc.File{}
	for i, program := range p.Scenario.Programs {
		for _, f := range program.Files {
			key := fmt.Sprint("programs.", i, ".files.", f.Path)
			file, err := readFile(f.Source)
			if err != nil {
				p.problems.Add(key+".from", "%v", err)
			}
			p.files[key] = file
		}
	}
}

func readFile(source scenario.FileSource) (file proc.File, err error) {
	file = proc.File{Content: []byte(source.Text), Mode: 0o644, Owner: source.Owner}
	if source.From != "" {
		info, err := os.Stat(source.From)
		switch {
		case err != nil:
			return file, err
		case !info.Mode().IsRegular():
			return file, fmt.Errorf("%s is not a regular file", source.From)
		case info.Size() > maxFile:
			return file, fmt.Errorf("%s is larger than the limit of %d MiB", source.From, maxFile>>20)
		}
		file.Mode = info.Mode().Perm() | 0o600
		if file.Content, err = os.ReadFile(source.From); err != nil {
			return file, err
		}
		if !source.Raw {
			if file.Content, err = textfile.Decode(file.Content); err != nil {
				return file, fmt.Errorf("%s: %w; to copy it as it is, add \"raw: true\"", source.From, err)
			}
		}
	}
	if source.Mode != nil {
		file.Mode = os.FileMode(source.Mode.Bits)
	} else if bytes.HasPrefix(file.Content, []byte("#!")) {
		file.Mode |= file.Mode & 0o444 >> 2 // whoever may read a script may run it
	}
	return file, nil
}

// checkOrder refuses a program that would wait at the start for one that joins later.
func (p planner) checkOrder() {
	late := map[string]int{}
	for _, e := range p.Timeline {
		if e.Effect == faults.EffectAbsent && !e.End {
			late[p.Hosts[e.Host].Program]++
		}
	}
	for i, program := range p.Scenario.Programs {
		for _, d := range program.After {
			if p.byProgram[d.Program] == nil {
				p.Notes = append(p.Notes, fmt.Sprintf("%s starts without the optional %s, which the scenario lacks", program.Name, d.Program))
			}
			if other := d.Program; !d.Wait.Optional && late[other] > 0 && late[program.Name] < max(program.Count, 1) {
				p.problems.Add(fmt.Sprint("programs.", i, ".after"), "%s joins late, so %s has to join late too", other, program.Name)
			}
		}
	}
}
