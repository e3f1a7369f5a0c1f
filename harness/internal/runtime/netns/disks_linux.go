package netns

import (
	"errors"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/runtime/netns/sockdiag"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
)

// DiagnoseDisks checks whether hosts can have disks.
func DiagnoseDisks() preflight.Finding {
	device, err := unix.Open("/dev/fuse", unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err == nil {
		unix.Close(device)
		return preflight.Finding{Name: "disk", OK: true, Detail: "/dev/fuse opens"}
	}
	f := preflight.Finding{Name: "disk", Detail: "/dev/fuse: " + err.Error()}
	if errors.Is(err, unix.EACCES) {
		f.Remedy = "run `sudo chmod 0666 /dev/fuse`, the mode that most distributions give it, or run as root"
	} else {
		f.Remedy = "run `sudo modprobe fuse`; in a container, start it with `--device /dev/fuse`"
	}
	return f
}

// DiagnosePower checks whether hosts can lose power.
func DiagnosePower() preflight.Finding {
	if sockdiag.Supported() {
		return preflight.Finding{Name: "power_loss", OK: true, Detail: "the kernel can drop a host's TCP connections"}
	}
	return preflight.Finding{
		Name:   "power_loss",
		Detail: "the kernel cannot drop a host's TCP connections, so its peers would see them close",
		Remedy: "use a kernel with CONFIG_INET_DIAG_DESTROY, as those of Debian and Ubuntu are, or use crash",
	}
}
