// Package capability reads the names of Linux's capabilities as Docker does.
package capability

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/internal/suggest"
)

// A Set has the kernel's bit for each of its capabilities.
type Set uint64

// names is in the order of the bits.
var names = strings.Fields(`CHOWN DAC_OVERRIDE DAC_READ_SEARCH FOWNER FSETID KILL SETGID SETUID SETPCAP
	LINUX_IMMUTABLE NET_BIND_SERVICE NET_BROADCAST NET_ADMIN NET_RAW IPC_LOCK IPC_OWNER SYS_MODULE SYS_RAWIO
	SYS_CHROOT SYS_PTRACE SYS_PACCT SYS_ADMIN SYS_BOOT SYS_NICE SYS_RESOURCE SYS_TIME SYS_TTY_CONFIG MKNOD LEASE
	AUDIT_WRITE AUDIT_CONTROL SETFCAP MAC_OVERRIDE MAC_ADMIN SYSLOG WAKE_ALARM BLOCK_SUSPEND AUDIT_READ PERFMON
	BPF CHECKPOINT_RESTORE`)

const (
	// All is what the name ALL stands for.
	All = ^Set(0)
	// Default is what the engine gives any container.
	Default Set = 0xa80425fb
)

// Parse returns the set of one name, in any case, with or without CAP_.
func Parse(name string) (Set, error) {
	plain := strings.TrimPrefix(strings.ToUpper(name), "CAP_")
	if plain == "ALL" {
		return All, nil
	}
	bit := slices.Index(names, plain)
	if bit < 0 {
		return 0, fmt.Errorf("unknown capability %.60q%s", name, suggest.Hint(plain, names))
	}
	return 1 << bit, nil
}

// Of returns the set of names that Parse has accepted.
func Of(names ...string) (s Set) {
	for _, name := range names {
		one, _ := Parse(name)
		s |= one
	}
	return s
}

// Granted returns what the engine makes of a container's cap_add and cap_drop.
func Granted(add, drop []string) Set {
	switch added, dropped := Of(add...), Of(drop...); {
	case added == All && dropped == All:
		return All &^ Of(slices.DeleteFunc(slices.Clone(drop), func(name string) bool { return Of(name) == All })...)
	case added == All:
		return All &^ dropped
	default:
		return Default&^dropped | added
	}
}
