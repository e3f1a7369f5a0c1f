package ringnode

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// nodesPerFile is how many nodes run one file of the program. In a virtual machine with
// shadow page tables, KVM drops all mappings of a page that has over 1,000, and then each
// node faults its code in again whenever it wakes.
const nodesPerFile = 600

// copies are unchanged copies of the nodes' program, for the time of a run.
type copies []string

// add copies a program into dir, and returns what to run. That is the program itself if
// nothing can run from there.
func (c *copies) add(program, dir string) (string, error) {
	content, err := os.ReadFile(program)
	if err != nil {
		return "", err
	}
	path := filepath.Join(dir, filepath.Base(program))
	*c = append(*c, path)
	if err := os.WriteFile(path, content, 0o777); err != nil { //nolint:gosec // it is a program
		return "", fmt.Errorf("copy ringnode: %w", err)
	}
	if _, err := exec.LookPath(path); errors.Is(err, os.ErrPermission) {
		return program, nil
	}
	return path, nil
}

// remove also removes the folders that are then empty.
func (c copies) remove() {
	for _, path := range c {
		_ = os.Remove(path)
		_ = os.Remove(filepath.Dir(path))
	}
}
