package experiment

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/coexistd/coexistd/solver"
)

func TestOutcomes(t *testing.T) {
	measure := func(s scenario) map[treatment]outcome {
		outcomes, err := s.measure(t.Context(), Options{Trials: 5})
		if err != nil {
			t.Fatal(err)
		}
		return outcomes
	}
	narrow, wide := measure(scenario{6, assumedSide, 20e6, solver.MaxRate}), measure(scenario{6, assumedSide, 40e6, solver.MaxRate})
	if got := narrow[treatment{solver.Aggressive, raw}].overhead.Mean().Value; math.Abs(got-6*3.5) > 1e-9 {
		t.Errorf("six handovers take %g ms", got)
	}
	best := narrow[treatment{solver.Default, raw}].capacity
	if ratio := wide[treatment{solver.Default, raw}].capacity.Mean().Value / best.Mean().Value; math.Abs(ratio-2) > 0.05 {
		t.Errorf("twice the bandwidth gives %g times the capacity", ratio)
	}
	for _, policy := range policies {
		outcome := narrow[treatment{policy, repaired}]
		for trial, capacity := range outcome.capacity {
			if outcome.harmed[trial] > 0 || capacity > best[trial]+1e-6 {
				t.Errorf("%s, repaired, trial %d: %+v, against the optimum %g", policy, trial, outcome, best[trial])
			}
		}
	}
}

func TestTheSameSeedGivesTheSameFiles(t *testing.T) {
	dir := t.TempDir()
	run := func(seed uint64) []byte {
		err := Run(t.Context(), []string{"overhead"}, Options{Dir: dir, Seed: seed, Trials: 2, Replace: true, Report: io.Discard, Progress: io.Discard})
		if err != nil {
			t.Fatal(err)
		}
		rows, err := os.ReadFile(filepath.Join(dir, "overhead.csv"))
		if err != nil {
			t.Fatal(err)
		}
		return rows
	}
	if first := run(1); !bytes.Equal(first, run(1)) || bytes.Equal(first, run(2)) {
		t.Error("the files should depend on the seed, and on nothing else")
	}
}

func TestAnInterruptedExperimentWritesNothing(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, e := range experiments {
		dir := t.TempDir()
		err := Run(ctx, []string{e.name}, Options{Dir: dir, Trials: 2, Report: io.Discard, Progress: io.Discard})
		if files, _ := os.ReadDir(dir); !errors.Is(err, context.Canceled) || len(files) > 0 {
			t.Errorf("%s: error %v, files %v", e.name, err, files)
		}
	}
}
