package proc

import "path"

// DiskKept returns where in Dir the files of the host's disk are after the run.
func (h Host) DiskKept() string { return path.Join(".", h.Disk) }

// A PowerLoss says what one host's disk keeps when a fault takes its power.
type PowerLoss struct {
	Host, Fault int
	// Keep is the share of the unsynced writes, and Seed picks them.
	Keep float64
	Seed uint64
}

// A DiskReport says what has happened to a host's disk.
type DiskReport struct {
	Host int
	// Written is true once a process has tried to change a name or a byte on it.
	Written bool
	// Faults has an entry for each fault that hit it.
	Faults map[int]DiskCounts
}

// DiskCounts are what one fault did to a disk.
type DiskCounts struct {
	// Met counts the operations that it applied to, whatever came of them. Failed
	// ones got EIO, and refused ones ENOSPC.
	Met, Delayed, Failed, Refused int64
	NamesLost, SectorsLost        int64
}
