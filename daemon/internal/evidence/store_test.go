package evidence

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr/iqfile"
	"github.com/coexistd/coexistd/units"
)

// threeClips is a quota that three of testClip fit into, and four do not.
const threeClips = 3*(40<<10+diskBlock) + metaRoom

// testClip is marked by n in its samples, and its wall clock runs backwards.
func testClip(n byte) Clip {
	return Clip{
		Time: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC).Add(-time.Duration(n) * time.Hour),
		Node: "../roof", Channel: "home\n", Band: units.Band{Center: 2437 * units.MHz, Width: 8 * units.MHz},
		Rate: 10 * units.MHz, Center: 2437 * units.MHz,
		Block: iq.Block{Format: iq.CS8, Data: bytes.Repeat([]byte{n}, 40<<10)},
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func save(t *testing.T, dir string, marks ...byte) *Store {
	t.Helper()
	store, err := NewStore(dir, threeClips)
	must(t, err)
	for _, n := range marks {
		must(t, store.Save(testClip(n)))
	}
	return store
}

// expect reads every recording in dir, and returns the paths of their metadata.
func expect(t *testing.T, dir string, marks ...byte) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(dir, "*.sigmf-meta"))
	must(t, err)
	var got []byte
	for _, path := range paths {
		r, err := iqfile.Open(path, iqfile.Hints{})
		must(t, err)
		block, err := r.Read(1 << 20)
		must(t, errors.Join(err, r.Close()))
		want, info := testClip(block.Data[0]), r.Info()
		if !bytes.Equal(block.Data, want.Block.Data) || info.Rate != want.Rate || info.Center != want.Center || !info.Captures[0].Time.Equal(want.Time) {
			t.Errorf("%s is not the clip that was saved: %+v", path, info)
		}
		got = append(got, block.Data[0])
	}
	if data, _ := filepath.Glob(filepath.Join(dir, "*.sigmf-data")); !slices.Equal(got, marks) || len(data) != len(marks) {
		t.Fatalf("the folder holds clips %v and %d datasets, want %v", got, len(data), marks)
	}
	return paths
}

func TestOldestClipsGoFirstAcrossRestarts(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "clips")
	save(t, dir, 1, 2, 3, 4)
	expect(t, dir, 2, 3, 4)
	store := save(t, dir, 5, 6)
	expect(t, dir, 4, 5, 6)

	huge := testClip(7)
	huge.Block.Data = make([]byte, threeClips)
	if err := store.Save(huge); err == nil || !strings.Contains(err.Error(), "whole quota") {
		t.Errorf("a clip over the quota: %v", err)
	}
	expect(t, dir, 4, 5, 6)

	must(t, os.RemoveAll(dir))
	must(t, store.Save(testClip(8)))
	expect(t, dir, 8)
}

func TestOtherFilesAndRenamedClipsStay(t *testing.T) {
	dir := t.TempDir()
	save(t, dir, 1)
	first := strings.TrimSuffix(expect(t, dir, 1)[0], "meta")
	kept := filepath.Join(dir, strings.Replace(filepath.Base(first), "home", "keep", 1))
	notes := filepath.Join(dir, "notes.txt")
	must(t, errors.Join(os.Rename(first+"meta", kept+"meta"), os.Rename(first+"data", kept+"data"), os.WriteFile(notes, make([]byte, threeClips), 0o600)))

	save(t, dir, 2, 3, 4, 5)
	expect(t, dir, 1, 3, 4, 5)
	_, err := os.Stat(notes)
	must(t, err)
}

func TestAFullDiskTradesOldClipsForTheNew(t *testing.T) {
	dir := t.TempDir()
	store := save(t, dir, 1, 2, 3)
	store.quota *= 10
	store.write = func(path string, clip Clip) error {
		if held, _ := list(dir); len(held) >= 6 {
			return &os.PathError{Op: "write", Path: path, Err: syscall.ENOSPC}
		}
		return writeClip(path, clip)
	}
	must(t, store.Save(testClip(4)))
	expect(t, dir, 3, 4)
}

func TestAFailedWriteLeavesNothingBehind(t *testing.T) {
	dir := t.TempDir()
	store := save(t, dir, 1)
	store.quota = 8 << 20
	long := testClip(2)
	long.Block.Data = make([]byte, 2<<20)

	// The kernel now refuses writes half-way through the samples, as a full disk
	// would. The limit also holds for go test's own log, so it cannot be small.
	var usual syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &usual))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 1<<20 + 1, Max: usual.Max}))
	err := store.Save(long)
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &usual))
	if !errors.Is(err, syscall.EFBIG) {
		t.Errorf("Save = %v, want the write's error", err)
	}
	expect(t, dir, 1)

	must(t, store.Save(testClip(3)))
	expect(t, dir, 1, 3)
}
