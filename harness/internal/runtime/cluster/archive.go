package cluster

import (
	"archive/tar"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
)

// A file is a regular file or a folder that is to go to another machine.
type file struct {
	// source is its path here, and name that in the archive.
	source, name string
	info         fs.FileInfo
}

func (f file) size() int64 {
	if f.info.IsDir() {
		return 0
	}
	return f.info.Size()
}

// errSkip has walk leave out what a folder holds.
var errSkip = errors.New("skip")

// walk visits a file, or a folder and all below it. Stat says whether links are followed.
func walk(source, name string, stat func(string) (fs.FileInfo, error), visit func(file) error) error {
	info, err := stat(source)
	if errors.Is(err, fs.ErrNotExist) || err == nil && !info.IsDir() && !info.Mode().IsRegular() {
		return nil
	}
	if err == nil {
		err = visit(file{source, name, info})
	}
	if errors.Is(err, errSkip) {
		return nil
	}
	if err != nil || !info.IsDir() {
		return err
	}
	entries, err := os.ReadDir(source)
	for _, entry := range entries {
		if err := walk(filepath.Join(source, entry.Name()), path.Join(name, entry.Name()), stat, visit); err != nil {
			return err
		}
	}
	return err
}

func pack(w io.Writer, files []file) error {
	archive := tar.NewWriter(w)
	for _, f := range files {
		if err := f.addTo(archive); err != nil {
			return fmt.Errorf("send %s: %w", f.source, err)
		}
	}
	return archive.Close()
}

func (f file) addTo(archive *tar.Writer) error {
	header := &tar.Header{Typeflag: tar.TypeDir, Name: f.name, Mode: int64(f.info.Mode().Perm())}
	if f.info.IsDir() {
		return archive.WriteHeader(header)
	}
	content, err := os.Open(f.source)
	if err != nil {
		return err
	}
	defer content.Close()
	header.Typeflag = tar.TypeReg
	header.Size = f.size()
	if err := archive.WriteHeader(header); err != nil {
		return err
	}
	_, err = io.CopyN(archive, content, f.size())
	return err
}

// unpack makes files and folders of this process's user, and none outside dir.
func unpack(r io.Reader, dir string) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	for archive := tar.NewReader(r); err == nil; {
		var header *tar.Header
		if header, err = archive.Next(); err == nil {
			err = extract(root, header, archive)
		}
	}
	if err == io.EOF { //nolint:errorlint // only a bare one is the archive's end
		return nil
	}
	return err
}

func extract(root *os.Root, header *tar.Header, content io.Reader) error {
	mode := fs.FileMode(header.Mode).Perm()
	if err := root.MkdirAll(path.Dir(header.Name), 0o777); err != nil {
		return err
	}
	if header.Typeflag == tar.TypeDir {
		return root.MkdirAll(header.Name, mode|0o700)
	}
	f, err := root.OpenFile(header.Name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, mode|0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(f, content)
	return cmp.Or(err, f.Close())
}
