package model

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"golang.org/x/sys/unix"
)

var (
	aFile   = Attributes{Mode: unix.S_IFREG | 0o644}
	aFolder = Attributes{Mode: unix.S_IFDIR | 0o755}
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newFS(t *testing.T) *FS {
	t.Helper()
	f, err := New(filepath.Join(t.TempDir(), "store"), aFolder)
	check(t, err)
	t.Cleanup(func() { check(t, f.Close()) })
	return f
}

func syncedFile(t *testing.T, f *FS, name string, data []byte) *Node {
	t.Helper()
	n := f.Create(f.Root, name, aFile)
	check(t, n.Write(data, 0))
	f.SyncAll()
	return n
}

func bytesOf(t *testing.T, n *Node) []byte {
	t.Helper()
	data := make([]byte, n.Size()+1)
	length, err := n.Read(data, 0)
	check(t, err)
	return data[:length]
}

func losePower(t *testing.T, f *FS, keep float64, seed uint64) Loss {
	t.Helper()
	lost, err := f.LosePower(keep, seed)
	check(t, err)
	return lost
}

// plainFile is the oracle: it syncs by copying everything.
type plainFile struct {
	now, synced []byte
	// shortest is the least length since the sync.
	shortest int
}

func (p *plainFile) resize(size int) {
	p.now = append(p.now, make([]byte, max(size-len(p.now), 0))...)[:size]
	p.shortest = min(p.shortest, size)
}

func (p *plainFile) sync() {
	p.synced = slices.Clone(p.now)
	p.shortest = len(p.now)
}

// change does the same at random to a file and its oracle.
func (p *plainFile) change(t *testing.T, n *Node, r *rand.Rand) {
	t.Helper()
	scale := []int{100, 3 * block, 3 * block, 2 * maxRecord}[r.IntN(4)]
	from := r.IntN(min(len(p.now), 2*maxRecord) + block)
	to := from + 1 + r.IntN(scale)
	switch r.IntN(5) {
	case 0:
		check(t, n.Truncate(int64(from)))
		p.resize(from)
	case 1:
		check(t, n.Zero(int64(from), int64(to)))
		clear(p.now[min(from, len(p.now)):min(to, len(p.now))])
	default:
		data := bytes.Repeat([]byte{byte(r.Uint()), byte(r.Uint()), byte(r.Uint())}, scale)[:to-from]
		check(t, n.Write(data, int64(from)))
		p.resize(max(to, len(p.now)))
		copy(p.now[from:], data)
	}
}

// allows reports whether each sector is either as it was synced or as it was written.
func (p *plainFile) allows(got []byte) bool {
	for from := 0; from < p.shortest; from += sector {
		to := min(from+sector, p.shortest)
		if to > len(got) || !bytes.Equal(got[from:to], p.synced[from:to]) && !bytes.Equal(got[from:to], p.now[from:to]) {
			return false
		}
	}
	tail := got[p.shortest:]
	whole := len(got)%sector == 0 || len(tail) == 0 || len(got) == len(p.now)
	return bytes.Equal(tail, p.synced[p.shortest:]) || whole && bytes.HasPrefix(p.now[p.shortest:], tail)
}

func TestContentAgainstAPlainFile(t *testing.T) {
	for seed := range uint64(3) {
		r := rand.New(rand.NewPCG(seed, 1))
		f := newFS(t)
		n := syncedFile(t, f, "file", nil)
		var p plainFile
		for step := range 150 {
			switch r.IntN(8) {
			case 0:
				f.Sync(n)
				p.sync()
			case 1:
				keep := []float64{0, 0, 0.5, 1}[r.IntN(4)]
				losePower(t, f, keep, r.Uint64())
				got := bytesOf(t, n)
				if !p.allows(got) || keep == 0 && !bytes.Equal(got, p.synced) || keep == 1 && !bytes.Equal(got, p.now) {
					t.Fatalf("seed %d, step %d: wrong bytes after a loss that keeps %v", seed, step, keep)
				}
				p.now = got
				p.sync()
			default:
				p.change(t, n, r)
			}
			if !bytes.Equal(bytesOf(t, n), p.now) {
				t.Fatalf("seed %d, step %d: a read does not see the writes", seed, step)
			}
		}
	}
}

func TestTheSeedPicksAShareOfTheSectors(t *testing.T) {
	const sectors = 1000
	tear := func(seed uint64) []byte {
		f := newFS(t)
		n := syncedFile(t, f, "file", bytes.Repeat([]byte("o"), sectors*sector))
		check(t, n.Write(bytes.Repeat([]byte("n"), sectors*sector), 0))
		lost := losePower(t, f, 0.3, seed)
		got := bytesOf(t, n)
		if old := int64(bytes.Count(got, []byte("o"))) / sector; old != lost.Sectors || old < 650 || old > 750 {
			t.Errorf("%d sectors are old, and %d are counted as lost; want about 700", old, lost.Sectors)
		}
		return got
	}
	if first := tear(1); !bytes.Equal(first, tear(1)) || bytes.Equal(first, tear(2)) {
		t.Error("what is kept does not follow from the seed")
	}
}

func TestUnsyncedWorkTakesNoMemory(t *testing.T) {
	f := newFS(t)
	log := syncedFile(t, f, "log", make([]byte, block))
	spool := f.Create(f.Root, "tmp", aFolder)
	for i := range int64(50) {
		check(t, log.Write([]byte("over"), 0))
		check(t, log.Write([]byte("far"), (i+1)<<30))
		name := string(rune('a' + i))
		check(t, f.Create(spool, name, aFile).Write([]byte("new"), 0))
		check(t, f.Rename(spool, name, f.Root, "latest", false))
	}
	if c := log.content; len(c.logged) != 1 || c.logSize != recordHeader+block {
		t.Errorf("one block was overwritten, but there are %d words of bits and %d bytes of log", len(c.logged), c.logSize)
	}
	stored, err := os.ReadDir(f.store.dir)
	check(t, err)
	if slots := len(spool.unsynced) + len(f.Root.unsynced); len(f.nodes) != 4 || slots != 2 || len(stored) != 3 {
		t.Errorf("got %d nodes, %d slots and %d stored files; want 4, 2 and 3", len(f.nodes), slots, len(stored))
	}
	f.Sync(log)
	check(t, log.Truncate(0))
	if log.content.logSize > 1<<30 {
		t.Error("the holes of a file were copied when it was cut off")
	}
}

func TestAFileWithoutANameLastsWhileItIsHeld(t *testing.T) {
	f := newFS(t)
	n := syncedFile(t, f, "file", []byte("text"))
	f.Hold(n)
	check(t, f.Remove(f.Root, "file"))
	f.Sync(f.Root)
	if got := bytesOf(t, n); string(got) != "text" {
		t.Errorf("read %q", got)
	}
	f.Release(n)
	if stored, _ := os.ReadDir(f.store.dir); len(stored) > 0 {
		t.Errorf("the store still has %v", stored)
	}
}
