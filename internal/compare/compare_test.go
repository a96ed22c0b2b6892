package compare

import (
	"context"
	"errors"
	"log/slog"
	"reflect"
	"testing"
	"time"

	"github.com/coexistd/coexistd/config"
)

func study(t *testing.T, jobs int) *Study {
	s, err := config.LoadScenario("../../examples/scenarios/visits.toml")
	if err != nil {
		t.Fatal(err)
	}
	s.Duration, s.Primaries[0].MeanOff = 500*time.Millisecond, 100*time.Millisecond
	aggressive := s.Zone.Solver
	aggressive.Policy = "aggressive"
	return &Study{
		Scenario: s, Seeds: 3, Policies: []config.Solver{s.Zone.Solver, aggressive}, Jobs: jobs,
		Log: slog.New(slog.DiscardHandler), Progress: func(Progress) {},
	}
}

func TestJobsMakeNoDifference(t *testing.T) {
	one, oneErr := study(t, 1).Run(t.Context())
	many, manyErr := study(t, 4).Run(t.Context())
	if err := errors.Join(oneErr, manyErr); err != nil || !reflect.DeepEqual(one.runs(), many.runs()) {
		t.Fatalf("%v: %q, and %q", err, one.runs(), many.runs())
	}
	if rates := rate.Shown(one.Outcomes[0]); rates[0] == rates[1] || one.RateGain(one.Outcomes[1]).Value == 0 {
		t.Errorf("seeds and policies should make one: %q", one.runs())
	}
}

func TestAnInterruptedStudyKeepsItsWholeSeeds(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s := study(t, 1)
	s.Progress = func(p Progress) {
		if p.Done == 3 {
			cancel()
		}
	}
	results, err := s.Run(ctx)
	if !errors.Is(err, context.Canceled) || results.Seeds() != 1 || len(results.runs()) != 3 {
		t.Errorf("%v: %q", err, results.runs())
	}
}
