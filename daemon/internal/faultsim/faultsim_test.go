package faultsim

import (
	"encoding/json"
	"flag"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
)

var (
	schedules = flag.Int("schedules", 24, "how many fault schedules to run")
	first     = flag.Uint64("first", 1, "the seed of the first")
)

func TestNoScheduleBreachesTheSafetyRules(t *testing.T) {
	log := slog.DiscardHandler
	if *schedules == 1 {
		log = slog.NewTextHandler(t.Output(), nil)
	}
	var (
		group                         errgroup.Group
		mu                            sync.Mutex
		airTime                       time.Duration
		breached, onsets, withHandoff int
	)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for seed := *first; seed < *first+uint64(*schedules); seed++ {
		group.Go(func() error {
			o, err := play(seed, log)
			mu.Lock()
			defer mu.Unlock()
			if len(o.breaches) > 0 {
				breached++
				t.Errorf("schedule %d: %s", seed, o.breaches[0])
			}
			if o.epochs > 1 {
				withHandoff++
			}
			airTime, onsets = airTime+o.airTime, onsets+o.onsets
			return err
		})
	}
	if err := group.Wait(); err != nil {
		t.Fatal(err)
	}
	t.Logf("%d schedules, %d breached: %d primary user onsets, %d with a change of coordinator, %v on air",
		*schedules, breached, onsets, withHandoff, airTime.Round(time.Second))
	// Silence would be safe too.
	if airTime < time.Duration(*schedules)*time.Second {
		t.Errorf("the links were on air for only %v in all", airTime)
	}
}

func TestRareSchedules(t *testing.T) {
	for seed, what := range map[uint64]string{
		773:  "a link ends its check while another node has missed a change of the quiet periods",
		7488: "a transmitter freezes in the middle of a look",
		9029: "the same, for less than a Grant's lifetime",
	} {
		if o, err := play(seed, slog.DiscardHandler); err != nil || len(o.breaches) > 0 {
			t.Errorf("%s: %v, %q", what, err, o.breaches)
		}
	}
}

// TestTheOrderOfChangesMatters builds the coordinator without the rule that
// increases wait for decreases, and expects the test above to notice.
func TestTheOrderOfChangesMatters(t *testing.T) {
	const rule = "if m != l.tx && (l.channel.coupled[i] || c.leaksAfar) {"
	original, err := filepath.Abs("../coordinator/issue.go")
	if err != nil {
		t.Fatal(err)
	}
	source, err := os.ReadFile(original)
	if err != nil || !strings.Contains(string(source), rule) {
		t.Fatalf("the rule is no longer to be found in %s: %v", original, err)
	}
	mutant, overlay := filepath.Join(t.TempDir(), "issue.go"), filepath.Join(t.TempDir(), "overlay.json")
	replace, err := json.Marshal(map[string]map[string]string{"Replace": {original: mutant}})
	if err != nil {
		t.Fatal(err)
	}
	for path, data := range map[string]string{mutant: strings.Replace(string(source), rule, "if m == nil && i < 0 {", 1), overlay: string(replace)} {
		if err := os.WriteFile(path, []byte(data), 0o600); err != nil {
			t.Fatal(err)
		}
	}

	out, err := exec.CommandContext(t.Context(), "go", "test", "-overlay", overlay, "-vet=off", "-run", "NoSchedule", ".", "-schedules", "100").CombinedOutput()
	breaches := strings.Count(string(out), "above the limit")
	if err == nil || breaches == 0 {
		t.Fatalf("without the rule, the referee should have objected; got %v and\n%s", err, out)
	}
	t.Logf("without the rule, the referee objected to %d of 100 schedules", breaches)
}
