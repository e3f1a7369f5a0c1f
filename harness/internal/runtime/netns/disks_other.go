//go:build !linux

package netns

import "github.com/ringlab/ringlab/harness/internal/runtime/preflight"

// DiagnoseDisks checks whether hosts can have disks.
func DiagnoseDisks() preflight.Finding { return needsLinux("disk") }

// DiagnosePower checks whether hosts can lose power.
func DiagnosePower() preflight.Finding { return needsLinux("power_loss") }

func needsLinux(name string) preflight.Finding {
	return preflight.Finding{Name: name, Detail: "needs Linux", Remedy: "run ringlab in a Linux virtual machine"}
}
