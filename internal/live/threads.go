package live

import (
	"context"
	"os"
	"runtime"
	"sync"
	"time"
)

const (
	// busyThreads is the share of their time past which threads are too few.
	busyThreads  = 0.5
	threadsCheck = 250 * time.Millisecond
)

// SpareCores runs this process on one thread, and on more once those are busy.
// Go wakes an idle thread with almost every answer, in case there is more to do,
// and that takes the CPU from a node. It is not for a library to call.
func SpareCores() (undo func()) {
	if os.Getenv("GOMAXPROCS") != "" {
		return func() {}
	}
	most := runtime.GOMAXPROCS(1)
	ctx, cancel := context.WithCancel(context.Background())
	var watching sync.WaitGroup
	watching.Go(func() {
		for threads := 1; threads < most; {
			began, used := time.Now(), ownCPU()
			if sleep(ctx, threadsCheck) != nil {
				return
			}
			if (ownCPU() - used).Seconds() > busyThreads*float64(threads)*time.Since(began).Seconds() {
				threads = min(2*threads, most)
				runtime.GOMAXPROCS(threads)
			}
		}
	})
	return func() {
		cancel()
		watching.Wait()
		runtime.SetDefaultGOMAXPROCS()
	}
}
