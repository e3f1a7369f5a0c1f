package result

// What a loss of power took from disks.
const (
	NamesLost   Counter = "unsynced_names_lost"
	SectorsLost Counter = "unsynced_sectors_lost"
)

// SyncWarning names the one way in which a disk loses what a real one would keep. The
// kernel does not tell it of these calls, so nobody knows whether a program made them.
const SyncWarning = "unsynced writes were lost; only a sync of a file or a folder saves them here, and a bare sync or syncfs does not"

// LostWrites reports whether the fault took anything from a disk.
func (f Fault) LostWrites() bool { return f.Effects[NamesLost]+f.Effects[SectorsLost] > 0 }
