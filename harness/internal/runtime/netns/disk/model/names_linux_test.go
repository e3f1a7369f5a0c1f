package model

import (
	"maps"
	"math/rand/v2"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// pathsOf returns all below the root. It fails if a folder is in two places, or the
// counts of links are off.
func pathsOf(t *testing.T, f *FS) map[string]*Node {
	t.Helper()
	paths := map[string]*Node{}
	links := map[*Node]int{}
	var visit func(string, *Node)
	visit = func(dir string, in *Node) {
		for _, name := range in.Names() {
			n := in.Lookup(name)
			paths[path.Join(dir, name)] = n
			if links[n]++; n.IsFolder() {
				if links[n] > 1 || n.Parent() != in {
					t.Fatalf("the folder %s/%s is also elsewhere", dir, name)
				}
				visit(path.Join(dir, name), n)
			}
		}
	}
	visit("", f.Root)
	for n, count := range links {
		if n.Links() != count {
			t.Fatalf("a node with %d names counts %d", count, n.Links())
		}
	}
	return paths
}

// run carries out commands like those of a shell.
func run(t *testing.T, f *FS, script string) {
	t.Helper()
	for command := range strings.SplitSeq(script, ";") {
		words := strings.Fields(command)
		paths := pathsOf(t, f)
		paths["."] = f.Root
		first := words[1]
		last := words[len(words)-1]
		in := paths[path.Dir(last)]
		name := path.Base(last)
		switch words[0] {
		case "touch":
			f.Create(in, name, aFile)
		case "mkdir":
			f.Create(in, name, aFolder)
		case "ln":
			f.Link(in, name, paths[first])
		case "rm":
			check(t, f.Remove(in, name))
		case "mv":
			check(t, f.Rename(paths[path.Dir(first)], path.Base(first), in, name, false))
		case "sync":
			f.Sync(paths[last])
		}
	}
}

func TestWhichNamesOutlastThePower(t *testing.T) {
	const before = "a a/f b"
	for script, want := range map[string]string{
		"touch a/g; sync a/g":                          before,
		"touch a/g; sync .":                            before,
		"touch a/g; touch b/g; sync a":                 "a a/f a/g b",
		"rm a/f; rm a":                                 before,
		"rm a/f; sync a":                               "a b",
		"mv a/f a/g":                                   before,
		"mv a/f b/g; sync a":                           "a b b/g",
		"mv a/f b/g; sync b":                           "a b b/g",
		"ln a/f b/g; rm a/f; sync b":                   "a a/f b b/g",
		"mkdir c; touch c/g; sync .":                   "a a/f b c",
		"mkdir c; mkdir d; touch c/g; sync c":          "a a/f b c c/g",
		"mkdir c; touch c/g; mv c d; sync .":           "a a/f b d d/g",
		"mv a c; touch c/g; sync c":                    "a a/f a/g b",
		"mv a/f b/f; rm a; sync .":                     "b b/f",
		"mkdir c; mv a/f c/f; sync a":                  "a b c c/f",
		"mv b a/b; sync a; mv a/b b; mv a b/a":         "a a/b a/f",
		"mv b a/b; sync a; mv a/b c; mv a c/a; sync c": "c c/a c/a/f",
	} {
		f := newFS(t)
		run(t, f, "mkdir a; mkdir b; touch a/f")
		f.SyncAll()
		run(t, f, script)
		losePower(t, f, 0, 0)
		if got := strings.Join(slices.Sorted(maps.Keys(pathsOf(t, f))), " "); got != want {
			t.Errorf("%s: got %s, want %s", script, got, want)
		}
	}
}

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

// While nothing moves between folders, the oracle is a copy of each at its last sync.
func TestNamesAgainstCopiesOfFolders(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	f := newFS(t)
	folders := []*Node{f.Create(f.Root, "x", aFolder), f.Create(f.Root, "y", aFolder)}
	f.SyncAll()
	now := map[*Node]map[string]*Node{folders[0]: {}, folders[1]: {}}
	synced := map[*Node]map[string]*Node{folders[0]: {}, folders[1]: {}}
	for step := range 1500 {
		in := pick(r, folders...)
		name := pick(r, "a", "b", "c")
		other := pick(r, "a", "b", "c")
		names := now[in]
		switch kind, linked := r.IntN(10), now[pick(r, folders...)][other]; {
		case kind == 0:
			f.Sync(in)
			synced[in] = maps.Clone(names)
		case kind == 1:
			losePower(t, f, 0, 0)
			for _, folder := range folders {
				now[folder] = maps.Clone(synced[folder])
			}
		case names[name] == nil && linked != nil && kind < 5:
			f.Link(in, name, linked)
			names[name] = linked
		case names[name] == nil:
			names[name] = f.Create(in, name, aFile)
		case kind < 5:
			check(t, f.Remove(in, name))
			delete(names, name)
		case names[name] != names[other]:
			check(t, f.Rename(in, name, in, other, false))
			names[other] = names[name]
			delete(names, name)
		}
		for _, folder := range folders {
			if pathsOf(t, f); !maps.Equal(folder.entries, now[folder]) {
				t.Fatalf("step %d: got %v, want %v", step, folder.entries, now[folder])
			}
		}
	}
}

func inside(n, folder *Node) bool {
	return n == folder || n.Parent() != n && inside(n.Parent(), folder)
}

// foldersOf returns them in an order that does not depend on chance.
func foldersOf(t *testing.T, f *FS) []*Node {
	t.Helper()
	folders := []*Node{f.Root}
	paths := pathsOf(t, f)
	for _, name := range slices.Sorted(maps.Keys(paths)) {
		if paths[name].IsFolder() {
			folders = append(folders, paths[name])
		}
	}
	return folders
}

// shuffle makes, removes, moves or syncs something, as far as the kernel would let
// it. It never removes the file spared.
func shuffle(t *testing.T, f *FS, r *rand.Rand, spared *Node) {
	t.Helper()
	folders := foldersOf(t, f)
	from := pick(r, folders...)
	to := pick(r, folders...)
	oldName := pick(r, "a", "b")
	newName := pick(r, "a", "b")
	n := from.Lookup(oldName)
	other := to.Lookup(newName)
	switch kind := r.IntN(10); {
	case kind == 0:
		f.Sync(from)
	case n == nil && len(folders) < 6:
		f.Create(from, oldName, pick(r, aFile, aFolder, aFolder))
	case n == nil:
	case kind < 4 && n != spared:
		_ = f.Remove(from, oldName) // a folder may have names in it
	case inside(to, n) || other != nil && inside(from, other): // a folder would end up in itself
	case other != nil && kind < 6:
		check(t, f.Rename(from, oldName, to, newName, true))
	case other == nil || other != spared && other.IsFolder() == n.IsFolder():
		_ = f.Rename(from, oldName, to, newName, false)
	}
}

// Whatever is moved and kept, the result is a tree that still has a file which nobody
// removed, and a folder that was just synced is as it was.
func TestMovesLoseNoFile(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	f := newFS(t)
	spared := syncedFile(t, f, "a", []byte("text"))
	for round := range 500 {
		for range r.IntN(30) {
			shuffle(t, f, r, spared)
		}
		folder := pick(r, foldersOf(t, f)...)
		f.Sync(folder)
		want := maps.Clone(folder.entries)
		losePower(t, f, pick(r, 0, 0.5), r.Uint64())
		paths := pathsOf(t, f)
		if spared.Links() != 1 || !slices.Contains(foldersOf(t, f), folder) || !maps.Equal(folder.entries, want) {
			t.Fatalf("round %d: the file has %d names, and the folder %v for %v", round, spared.Links(), folder.entries, want)
		}
		if len(f.nodes) != len(paths)+1 {
			t.Fatalf("round %d: %d nodes for %d paths", round, len(f.nodes), len(paths))
		}
	}
}

func TestAModeNeedsASyncOfItsOwn(t *testing.T) {
	f := newFS(t)
	synced := syncedFile(t, f, "synced", nil)
	unsynced := syncedFile(t, f, "unsynced", nil)
	synced.Mode |= 0o111
	unsynced.Mode |= 0o111
	unsynced.UID = 7
	f.Sync(synced)
	f.Sync(f.Root)
	losePower(t, f, 0, 0)
	if synced.Mode != aFile.Mode|0o111 || unsynced.Mode != aFile.Mode || unsynced.UID != 0 {
		t.Errorf("got %+v and %+v", synced.Attributes, unsynced.Attributes)
	}
}

func TestImportAndExport(t *testing.T) {
	source := t.TempDir()
	check(t, os.Mkdir(filepath.Join(source, "sub"), 0o700))
	check(t, os.WriteFile(filepath.Join(source, "sub", "file"), []byte("first"), 0o600))
	check(t, os.Symlink("sub/file", filepath.Join(source, "link")))
	f, err := Import(filepath.Join(t.TempDir(), "store"), source)
	check(t, err)
	if lost := losePower(t, f, 0, 0); lost != (Loss{}) {
		t.Errorf("what it started with was not safe: %+v", lost)
	}
	check(t, pathsOf(t, f)["sub/file"].Write([]byte(", second"), 5))
	run(t, f, "touch empty")

	target := t.TempDir()
	check(t, f.Export(target))
	check(t, f.Close())
	for file, want := range map[string]string{target + "/link": "first, second", target + "/empty": "", source + "/link": "first"} {
		if got, err := os.ReadFile(file); err != nil || string(got) != want {
			t.Errorf("%s: got %q, %v; want %q", file, got, err, want)
		}
	}
	if info, err := os.Stat(target + "/link"); err != nil || info.Mode() != 0o600 {
		t.Errorf("got %v, %v", info, err)
	}
}
