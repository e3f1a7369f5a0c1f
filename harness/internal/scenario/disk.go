package scenario

import (
	"path"
	"slices"
	"strings"
)

// PrivatePaths returns all that each host has a copy of. A disk outside the host's
// folder is among them, unless it lies in an image.
func (p Program) PrivatePaths() []string {
	if path.IsAbs(p.Disk) && !p.InContainer() {
		return append(slices.Clip(p.Private), path.Clean(p.Disk))
	}
	return p.Private
}

func (c checker) disk(key string, p Program) {
	switch clean := path.Clean(p.Disk); {
	case strings.Contains(p.Disk, "{{"):
		c.Add(key, `is not a template; a relative path, such as "data", is in each host's own folder`)
	case strings.ContainsRune(p.Disk, 0):
		c.Add(key, "%q cannot name a folder", p.Disk)
	case within(clean, ".."):
		c.Add(key, "lies outside the host's folder")
	case isSystemPath(clean):
		c.Add(key, "%s cannot be a disk; name the folder that the program keeps its data in", clean)
	}
}

// isSystemPath reports whether a clean path is the root, or one of the kernel's.
func isSystemPath(clean string) bool {
	return clean == "/" || slices.ContainsFunc([]string{"/proc", "/sys", "/dev"}, func(dir string) bool { return within(clean, dir) })
}
