package solver_test

import (
	"context"
	"errors"
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/solver/internal/testbed"
	"github.com/coexistd/coexistd/units"
)

func TestASearchEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	time.AfterFunc(20*time.Millisecond, cancel)
	for range 2 { // during the search, and before it
		if _, err := solver.SolveContext(ctx, testbed.Problem(100, 3, 1), unlimited); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	}
}

func TestAfterPutsAPlanInForce(t *testing.T) {
	p := testbed.Problem(20, 3, 1)
	plan := solve(t, p, brief)
	after := p.After(plan)
	inForce := solver.InForce(after)
	mustBeFeasible(t, after, inForce)
	var rates units.BitRate
	for _, a := range plan.Links {
		rates += a.Rate
	}
	// Its moves have been paid for.
	if summary(inForce) != summary(plan) || math.Abs(float64(inForce.Value-rates)) > 1 || inForce.Value <= plan.Value {
		t.Errorf("%s, worth %v, became %s, worth %v", summary(plan), rates, summary(inForce), inForce.Value)
	}
	if !reflect.DeepEqual(p, testbed.Problem(20, 3, 1)) {
		t.Error("the earlier problem was changed")
	}
}

func TestAPlanMustBeWorthItsHandovers(t *testing.T) {
	// From -10 dBm on, a dB is worth about 5% of a's rate, and a move costs 3.5%.
	const two = `{"min_sinr_db": 0, "handover_ms": 3.5, "horizon_ms": 100,
	"channels": [{"name": "home", "bandwidth_hz": 20e6, "limit_k": 2e5, "noise_k": [1e3, 1e3],
	  "protected": [{"name": "pu", "noise_k": 0, "loss_db": [64, 90]}]},
	  {"name": "backup", "bandwidth_hz": 20e6, "limit_k": 2e5, "noise_k": [1e3, 1e3]}],
	"links": [{"name": "a", "channel": "home", "power_dbm": [-20, -10, -9.99, -9.5, -9, 0], "current_dbm": -10},
	  {"name": "b", "channel": "home", "power_dbm": [-20]}],
	"loss_db": [[42, 90], [90, 52]]}`
	mostLinks := func(p *solver.Problem) { p.Objective = solver.MaxLinks }
	for _, c := range []struct {
		name    string
		change  func(*solver.Problem)
		channel string
		power   units.DBm
		withB   bool
		want    bool
	}{
		{"the same", nil, "home", -10, false, false},
		{"a trifle", nil, "home", -9.99, false, false},
		{"half a dB", nil, "home", -9.5, false, true},
		{"half a dB for a handover", nil, "backup", -9.5, false, false},
		{"a dB for a handover", nil, "backup", -9, false, true},
		{"that, short of the margin", func(p *solver.Problem) { p.MoveMargin = 0.1 }, "backup", -9, false, false},
		{"unsafe", nil, "home", 0, false, false},
		{"for a channel that is gone", nil, "away", 0, false, false},
		{"a link more, for less rate", nil, "home", -20, true, false},
		{"that, under max-links", mostLinks, "home", -20, true, true},
		{"worse, but safe", func(p *solver.Problem) { p.Channels[0].Protected[0].Loss[0] = 55 }, "home", -20, false, true},
		{"for a malformed problem", func(p *solver.Problem) { p.Loss = nil }, "home", -9, false, false},
	} {
		p := parse(t, two)
		if c.change != nil {
			c.change(p)
		}
		a, b := solver.Assignment{Name: "a", Action: solver.Move, Channel: c.channel, Power: c.power}, solver.Assignment{Name: "b", Action: solver.Mute}
		if c.channel == "home" {
			a.Action = solver.Stay
		}
		if c.withB {
			b.Action, b.Channel, b.Power = solver.Stay, "home", -20
		}
		if got := solver.Improves(p, solver.Plan{Links: []solver.Assignment{a, b}}); got != c.want {
			t.Errorf("%s: Improves = %v", c.name, got)
		}
	}
}

func TestImprovementsSettle(t *testing.T) {
	p := testbed.Problem(40, 3, 2)
	p = p.After(solve(t, p, solver.Options{Work: 1}))
	seen := map[string]bool{}
	for seed := range uint64(20) {
		plan := solve(t, p, solver.Options{Work: 5 * solver.WorkPerMillisecond, Seed: seed})
		if !solver.Improves(p, plan) {
			continue
		}
		if seen[summary(plan)] {
			t.Fatalf("search %d came back to %s", seed, summary(plan))
		}
		seen[summary(plan)], p = true, p.After(plan)
	}
	if len(seen) == 0 || len(seen) > 10 {
		t.Errorf("%d of 20 searches changed the plan", len(seen))
	}
}
