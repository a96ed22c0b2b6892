package solver_test

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/solver/internal/testbed"
	"github.com/coexistd/coexistd/units"
)

var (
	brief     = solver.Options{Work: solver.WorkPerMillisecond}
	unlimited = solver.Options{Work: math.MaxInt64}
)

// summary is a plan in short, such as "a home -10 dBm; b mute".
func summary(plan solver.Plan) string {
	var parts []string
	for _, a := range plan.Links {
		if a.Action == solver.Mute {
			parts = append(parts, a.Name+" mute")
		} else {
			parts = append(parts, fmt.Sprint(a.Name, " ", a.Channel, " ", a.Power))
		}
	}
	return strings.Join(parts, "; ")
}

// Beyond the reach of brute force, the three searches check each other. A
// channel that leaks but can't be used sends a problem to the tree instead of the partition.
func TestExactSearchesAgreeAndAnnealingComesClose(t *testing.T) {
	for seed := range uint64(8) {
		p := testbed.Problem(7, 2, seed)
		p.Objective = solver.Objective(seed % 2)
		byPartition := solve(t, p, unlimited)
		p.Channels[1].Center = 2437e6
		p.Channels = append(p.Channels, solver.Channel{Name: "jammed", Center: 2442e6, Bandwidth: 20e6, Limit: 1, Noise: p.Channels[1].Noise})
		if byTree := solve(t, p, unlimited); !byTree.Optimal || math.Abs(float64(byTree.Value-byPartition.Value)) > 1 {
			t.Errorf("seed %d: the tree has %g and the partition %g", seed, byTree.Value, byPartition.Value)
		}

		p = testbed.Problem(22, 1, seed)
		best, quick := solve(t, p, unlimited), solve(t, p, solver.Options{Work: 10 * solver.WorkPerMillisecond})
		if !best.Optimal || quick.Value < 0.99*best.Value || quick.Value > best.Value+1 || solve(t, p, brief).UpperBound < best.Value-1 {
			t.Errorf("seed %d: %g with a bound of %g, against the optimum %g", seed, quick.Value, quick.UpperBound, best.Value)
		}
	}
}

func TestManyLinksBeatGreedyAndRepeat(t *testing.T) {
	p, options := testbed.Problem(150, 3, 1), solver.Options{Work: 20 * solver.WorkPerMillisecond}
	plan := solve(t, p, options)
	if greedy := testbed.Greedy(p); float64(plan.Value) < 1.1*greedy || plan.Optimal || plan.UpperBound <= plan.Value {
		t.Errorf("%g with a bound of %g, against greedy's %g", plan.Value, plan.UpperBound, greedy)
	}
	if !reflect.DeepEqual(plan, solve(t, p, options)) {
		t.Error("the same work gave another plan")
	}
	p = p.After(plan)
	if hurried := solve(t, p, solver.Options{TimeLimit: time.Nanosecond}); hurried.Value < plan.Value {
		t.Errorf("with no time, the current plan's %g fell to %g", plan.Value, hurried.Value)
	}
}

func TestTheCurrentPlanStandsWithoutARealGain(t *testing.T) {
	// Two links that can't both be on air: a is on air, and b would be a little faster.
	p := parse(t, validJSON)
	p.Links[0].Name, p.Links[0].Levels, p.Links[0].Current = "a", []units.DBm{-15}, new(units.DBm(-15))
	for advantage, want := range map[units.Decibel]string{0: "a home -15 dBm; b mute", 0.02: "a home -15 dBm; b mute", 1: "a mute; b home -15 dBm"} {
		p.Loss = [][]units.Decibel{{45, 30}, {30, 45 - advantage}}
		if plan := solve(t, p, brief); summary(plan) != want || plan.Optimal != (advantage != 0.02) {
			t.Errorf("b ahead by %v: %s (optimal: %v), want %s", advantage, summary(plan), plan.Optimal, want)
		}
	}

	// Channels that are all alike invite links to swap them.
	p = testbed.Problem(8, 3, 3)
	p.Handover = 0
	first := solve(t, p, unlimited)
	p = p.After(first)
	for seed := range uint64(5) {
		if again := solve(t, p, solver.Options{Seed: seed}); summary(again) != summary(first) {
			t.Errorf("%s became %s", summary(first), summary(again))
		}
	}
}

func TestMutedLinksSayWhy(t *testing.T) {
	for want, spoil := range map[string]func(*solver.Problem){
		"no level reaches the minimum SINR":      func(p *solver.Problem) { p.Loss[1][1] = 90 },
		"barred from home":                       func(p *solver.Problem) { p.Links[1].Barred = []string{"home"} },
		"limit at its own receiver on home":      func(p *solver.Problem) { p.Loss[1][0], p.Links[0].Weight = 30, 2 },
		"limit at protected receiver pu on home": func(p *solver.Problem) { p.Channels[0].Protected[0].Noise = 2e5 },
		"limit at the receiver of a−NaN on home": func(p *solver.Problem) { p.Loss[0][1], p.Links[0].Weight = 30, 2 },
	} {
		p := parse(t, validJSON)
		p.Loss[1][1] = 46
		spoil(p)
		if got := solve(t, p, brief).Links[1]; got.Action != solver.Mute || got.Bound.String() != want {
			t.Errorf("got %+v, want it muted by: %s", got, want)
		}
	}
}

func TestCheckFindsEachFault(t *testing.T) {
	type fault struct {
		spoil func(*solver.Problem, *solver.Plan)
		want  string
	}
	for _, f := range []fault{
		{func(p *solver.Problem, _ *solver.Plan) { p.Channels[0].Protected[0].Loss[0] = 55 }, "protected receiver pu on home exceeded by 7.69 dB"},
		{func(p *solver.Problem, _ *solver.Plan) { p.Loss[1][0] = 60 }, "receiver of b on home exceeded"},
		{func(p *solver.Problem, _ *solver.Plan) { p.Links[1].Barred = []string{"home"} }, "b is barred from home"},
		{func(_ *solver.Problem, plan *solver.Plan) { plan.Links[0].Power = -20 }, "7.42 dB below the minimum SINR"},
		{func(_ *solver.Problem, plan *solver.Plan) { plan.Links[0].Power = -11 }, "not one of its levels"},
		{func(_ *solver.Problem, plan *solver.Plan) { plan.Links[0].Power = units.DBm(math.NaN()) }, "is not a power"},
		{func(_ *solver.Problem, plan *solver.Plan) { plan.Links[0].Action = solver.Move }, "does not match"},
		{func(_ *solver.Problem, plan *solver.Plan) { plan.Links[0].Action = "" }, "unknown action"},
		{func(_ *solver.Problem, plan *solver.Plan) { plan.Links[0].Channel = "away" }, "no channel is named"},
		{func(_ *solver.Problem, plan *solver.Plan) { plan.Links = plan.Links[:1] }, "b: is not in the plan"},
		{func(_ *solver.Problem, plan *solver.Plan) { plan.Links = append(plan.Links, plan.Links[1]) }, "twice"},
	} {
		p := parse(t, validJSON)
		p.Loss[1][1] = 46
		plan := solve(t, p, brief)
		f.spoil(p, &plan)
		if got := solver.Check(p, plan); len(got) != 1 || !strings.Contains(got[0].Message, f.want) {
			t.Errorf("got %v, want only: %s", got, f.want)
		}
		mustBeFeasible(t, p, solver.Repair(p, plan))
	}
}

// At the ends of the allowed ranges, sums lose their small terms. Plans must stay safe and finite.
func TestExtremeNumbers(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := smallProblem(t)
		p.MinSINR = rapid.SampledFrom([]units.Decibel{10, -200, 200}).Draw(t, "SINR")
		p.Channels[0].Limit = rapid.SampledFrom([]units.Kelvin{1e5, 1e-9, 1e40}).Draw(t, "limit")
		for i := range p.Links {
			link := &p.Links[i]
			link.Levels = append(link.Levels, rapid.SliceOfN(rapid.SampledFrom([]units.DBm{-300, 300, 100, 1e-18, 0}), 0, 3).Draw(t, "levels")...)
			link.Weight = rapid.SampledFrom([]float64{1, 1e-6, 1e6}).Draw(t, "weight")
			link.Current = rapid.Ptr(rapid.SampledFrom([]units.DBm{300, -10}), true).Draw(t, "current")
			p.Loss[i][rapid.IntRange(0, len(p.Links)-1).Draw(t, "from")] = rapid.SampledFrom([]units.Decibel{1000, -200, 60}).Draw(t, "loss")
		}
		plan := solve(t, p, brief)
		if _, err := json.Marshal(plan); err != nil {
			t.Fatalf("%v", err)
		}
		mustBeFeasible(t, p, solver.Repair(p, solve(t, p, solver.Options{Policy: solver.Conservative})))
		if slices.ContainsFunc(plan.Links, func(a solver.Assignment) bool { return a.Bound.Kind == "" }) {
			t.Fatalf("unexplained: %+v", plan)
		}
	})
}

// BenchmarkControlLoop is the daemon's call: fine levels, a warm start, and the most links first.
func BenchmarkControlLoop(b *testing.B) {
	for _, links := range []int{1, 2, 4, 8} {
		b.Run(fmt.Sprintf("%dx3", links), func(b *testing.B) {
			var problems []*solver.Problem
			for seed := range uint64(20) {
				p := testbed.Problem(links, 3, seed)
				p.Objective = solver.MaxLinks
				for i := range p.Links {
					p.Links[i].Levels = nil
					for level := units.DBm(-40); level < 10; level += 0.25 {
						p.Links[i].Levels = append(p.Links[i].Levels, level)
					}
				}
				p = p.After(solve(b, p, solver.Options{}))
				problems = append(problems, p)
			}
			for i := 0; b.Loop(); i++ {
				if _, err := solver.Solve(problems[i%len(problems)], solver.Options{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// Faulting in and collecting megabytes would overrun a short deadline.
func TestAShortSolveSkipsTablesThatItCannotFill(t *testing.T) {
	p := testbed.Problem(16, 3, 1)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	solve(t, p, solver.Options{Work: 20 * solver.WorkPerMillisecond})
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 1<<20 {
		t.Errorf("allocated %d bytes", allocated)
	}
}
