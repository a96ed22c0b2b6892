package journal

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/units"
)

// decision returns the one that testdata/v1 holds under that serial.
func decision(serial uint64) status.Decision {
	return status.Decision{
		Time: time.Date(2026, 3, 1, 12, 0, int(serial), 0, time.UTC), Uptime: status.Seconds(serial), Epoch: 1, Serial: serial,
		Cause: "a primary user arrived on home", Policy: solver.Default, SolveTime: 0.0002, Repaired: true,
		Changes: []status.Change{{
			Link: "a", Action: status.Lower, Reason: reason.Text("limit at pu"), Text: "a lowers from -5 dBm to -16 dBm on home (limit at pu)",
			From: status.Place{Channel: "home", Power: new(units.DBm(-5))}, To: status.Place{Channel: "home", Power: new(units.DBm(-16))},
		}},
		Problem: &solver.Problem{
			MinSINR: 10, Handover: 3500 * time.Microsecond, Horizon: 100 * time.Millisecond, Objective: solver.MaxLinks,
			Channels: []solver.Channel{{
				Name: "home", Bandwidth: 8e6, Limit: 2.86e7, Noise: []units.Kelvin{1000},
				Protected: []solver.Protected{{Name: "pu", Noise: 290, Loss: []units.Decibel{40}}},
			}},
			Links: []solver.Link{{Name: "a", Channel: "home", Levels: []units.DBm{-20, -16, -10, -5}}},
			Loss:  [][]units.Decibel{{25}},
		},
		Plan: &solver.Plan{Links: []solver.Assignment{{Name: "a", Action: solver.Stay, Channel: "home", Power: -16, Rate: 37e6}}, Value: 37e6},
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// keep runs a daemon's journal from start to stop, and returns its faults.
func keep(t *testing.T, dir string, quota int64, decisions ...status.Decision) (faults []error) {
	t.Helper()
	j := start(t, dir, quota, func(err error) { faults = append(faults, err) })
	for _, d := range decisions {
		j.Decided(d)
	}
	j.finish()
	return faults
}

type running struct {
	*Journal
	finish func()
}

func start(t *testing.T, dir string, quota int64, onFault func(error)) running {
	j := New(dir, quota, onFault)
	return running{j, harness.Run(t, j)}
}

func readAll(t *testing.T, dir string) (entries []Entry) {
	t.Helper()
	for e, err := range Read(dir) {
		must(t, err)
		if len(entries) > 0 && e.ID != entries[len(entries)-1].ID+1 {
			t.Fatalf("entry %d follows %d", e.ID, entries[len(entries)-1].ID)
		}
		entries = append(entries, e)
	}
	return entries
}

func wantSerials(t *testing.T, dir string, want ...uint64) {
	t.Helper()
	var got []uint64
	for _, e := range readAll(t, dir) {
		got = append(got, e.Serial)
	}
	if !slices.Equal(got, want) {
		t.Errorf("got decisions %v, want %v", got, want)
	}
}

func firstFile(dir string) string { return filepath.Join(dir, fmt.Sprintf(segmentName, 1)) }

// The fixture is never regenerated: every release must read it, torn end and all.
func TestVersion1AndTodayReadBack(t *testing.T) {
	today := filepath.Join(t.TempDir(), "not", "yet")
	must(t, errors.Join(keep(t, today, 1e6, decision(1), decision(2))...))
	for _, dir := range []string{"testdata/v1", today} {
		wantSerials(t, dir, 1, 2)
		for _, e := range readAll(t, dir) {
			got := e.Decision
			must(t, errors.Join(json.Unmarshal(e.Problem, &got.Problem), json.Unmarshal(e.Plan, &got.Plan)))
			if diff := cmp.Diff(decision(e.ID), got); diff != "" {
				t.Errorf("%s (-want +got):\n%s", dir, diff)
			}
		}
	}
}

func TestRotationKeepsTheNewestWithinTheQuota(t *testing.T) {
	dir := t.TempDir()
	bystander := filepath.Join(dir, "journal-1.jsonl")
	must(t, os.WriteFile(bystander, []byte("the user's"), 0o600))
	// The second daemon finds more than its quota allows.
	for round, quota := range []int64{64e3, 20e3} {
		s := &store{dir: dir, quota: quota}
		var total int64
		for i := range uint64(150) {
			must(t, s.append(decision(i), false))
			segments, err := listSegments(dir)
			must(t, err)
			total = 0
			for _, segment := range segments {
				total += segment.size
			}
			if total > quota {
				t.Fatalf("%d bytes on disk, with a quota of %d", total, quota)
			}
		}
		entries := readAll(t, dir)
		if last := entries[len(entries)-1].ID; last != uint64(150*(round+1)) || total < quota*7/8 {
			t.Errorf("the last entry is %d, and %d of %d bytes are used", last, total, quota)
		}
	}
	_, err := os.Stat(bystander)
	must(t, err)
}

func TestATornLineIsRepairedWhereverItEnds(t *testing.T) {
	dir := t.TempDir()
	keep(t, dir, 1e6, decision(1), decision(2))
	whole, err := os.ReadFile(firstFile(dir))
	must(t, err)
	second := slices.Index(whole, '\n') + 1
	for _, cut := range []int{0, 1, second - 1, second, second + 1, len(whole) - 1} {
		must(t, os.WriteFile(firstFile(dir), whole[:cut], 0o600))
		var before []uint64
		if cut >= second {
			before = []uint64{1}
		}
		wantSerials(t, dir, before...)
		must(t, errors.Join(keep(t, dir, 1e6, decision(3))...))
		wantSerials(t, dir, append(before, 3)...)
	}
}

func TestBadLinesAreNamedAndPassedOver(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(firstFile(dir), []byte("\x00\x00\n{}\n"+`{"changes":7,"version":2}`+"\n"), 0o600))
	keep(t, dir, 1e6, decision(9))
	var got []string
	for e, err := range Read(dir) {
		got = append(got, fmt.Sprint(e.ID, err))
	}
	for i, want := range []string{"jsonl:1: the entry is damaged", "jsonl:2: the line is not an entry", "jsonl:3: the entry has version 2", "4 <nil>"} {
		if i >= len(got) || !strings.Contains(got[i], want) {
			t.Fatalf("got %q, want %q at %d", got, want, i)
		}
	}
}

func TestADecisionOutlivesItsInputs(t *testing.T) {
	huge, malformed := decision(1), decision(2)
	huge.Problem.Links[0].Levels = make([]units.DBm, 4000)
	malformed.Problem.Loss = nil
	dir := t.TempDir()
	if faults := keep(t, dir, 8e3, huge, malformed); len(faults) != 1 {
		t.Errorf("got faults %v, want one for the malformed problem", faults)
	}
	wantSerials(t, dir, 1, 2)
	for _, e := range readAll(t, dir) {
		if e.Problem != nil || e.Plan == nil {
			t.Errorf("entry %d has problem %.20s and plan %.20s", e.ID, e.Problem, e.Plan)
		}
	}
}

func TestNoQuotaKeepsNothing(t *testing.T) {
	dir := t.TempDir()
	keep(t, dir, 0, decision(1))
	if files, _ := os.ReadDir(dir); len(files) > 0 {
		t.Errorf("found %v", files)
	}
}

func TestDaemonsMayShareAFolder(t *testing.T) {
	dir := t.TempDir()
	fail := func(err error) { t.Error(err) }
	a, b := start(t, dir, 1e6, fail), start(t, dir, 1e6, fail)
	for i := range uint64(50) {
		a.Decided(decision(i))
		b.Decided(decision(i))
	}
	a.finish()
	b.finish()
	a.Decided(decision(99))
	if n := len(readAll(t, dir)); n != 100 {
		t.Errorf("got %d entries, want 100", n)
	}
}

func TestAStalledDiskNeverBlocksTheCaller(t *testing.T) {
	dir := t.TempDir()
	var faults []error
	var j running
	// While this holds the lock, the journal can write nothing.
	must(t, (&store{dir: dir}).locked(func() error {
		j = start(t, dir, 1e7, func(err error) { faults = append(faults, err) })
		for i := range uint64(queueLength + 5) {
			j.Decided(status.Decision{Serial: i})
		}
		return nil
	}))
	j.finish()
	if n := len(readAll(t, dir)); n != queueLength || len(faults) != 1 || !strings.Contains(faults[0].Error(), "5 decisions were dropped") {
		t.Errorf("got %d entries and faults %v", n, faults)
	}
}

func TestAnUnusableFolderIsAFaultUntilItIsMended(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "state")
	must(t, os.WriteFile(dir, nil, 0o600))
	faults := make(chan error, 2)
	j := start(t, dir, 1e6, func(err error) { faults <- err })
	if err := <-faults; !errors.Is(err, syscall.ENOTDIR) {
		t.Errorf("got %v at start", err)
	}
	must(t, os.Remove(dir))
	j.Decided(decision(1))
	j.finish()
	wantSerials(t, dir, 1)
}

// again runs the current test in a process of its own, where childDir is set.
func again(t *testing.T, dir string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), "JOURNAL_TEST_DIR="+dir)
	return cmd
}

var childDir = os.Getenv("JOURNAL_TEST_DIR")

// A limit on file size fails as a full disk does: after part of the line is written.
func TestAFullDiskLosesOnlyWhatDoesNotFit(t *testing.T) {
	if childDir == "" {
		dir := t.TempDir()
		keep(t, dir, 1e6, decision(1))
		if out, err := again(t, dir).CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		wantSerials(t, dir, 1, 4)
		return
	}
	var room syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &room))
	info, err := os.Stat(firstFile(childDir))
	must(t, err)
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: uint64(info.Size()) + 100, Max: room.Max}))
	faults := make(chan error, 3)
	j := start(t, childDir, 1e6, func(err error) { faults <- err })
	for _, serial := range []uint64{2, 3} {
		j.Decided(decision(serial))
		if err := <-faults; !errors.Is(err, syscall.EFBIG) {
			t.Error(err)
		}
	}
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &room))
	j.Decided(decision(4))
	j.finish()
}

func TestKill9(t *testing.T) {
	if childDir != "" {
		s := &store{dir: childDir, quota: 30e3}
		for {
			must(t, s.append(decision(1), false))
			fmt.Println(s.nextID - 1)
		}
	}
	dir := t.TempDir()
	for range 3 {
		cmd := again(t, dir)
		out, err := cmd.StdoutPipe()
		must(t, errors.Join(err, cmd.Start()))
		var written uint64
		for r, i := bufio.NewReader(out), 0; i < 40; i++ {
			_, err := fmt.Fscanln(r, &written)
			must(t, err)
		}
		must(t, cmd.Process.Kill())
		_ = cmd.Wait() // it reports the kill
		if entries := readAll(t, dir); entries[len(entries)-1].ID < written {
			t.Errorf("entry %d was written, but the last is %d", written, entries[len(entries)-1].ID)
		}
	}
}
