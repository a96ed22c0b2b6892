package solver_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"reflect"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/coexistd/coexistd/internal/mask"
	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

func TestMain(m *testing.M) {
	// Defaults only: -rapid.seed=0 -rapid.checks=10000 explores further.
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "150", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// solve also holds the default policy to its promise of a feasible plan.
func solve(t failer, p *solver.Problem, o solver.Options) solver.Plan {
	t.Helper()
	plan, err := solver.Solve(p, o)
	if err != nil {
		t.Fatalf("Solve: %v", err)
	}
	if o.Policy == "" {
		mustBeFeasible(t, p, plan)
	}
	return plan
}

func mustBeFeasible(t failer, p *solver.Problem, plan solver.Plan) {
	t.Helper()
	if violations := solver.Check(p, plan); len(violations) > 0 {
		t.Fatalf("the plan breaks %v", violations)
	}
}

func served(plan solver.Plan) (links int) {
	for _, a := range plan.Links {
		if a.Action != solver.Mute {
			links++
		}
	}
	return links
}

// smallProblem draws from few values, so that ties, receivers with no headroom
// and links with no usable level are common.
func smallProblem(t *rapid.T) *solver.Problem {
	n := rapid.SampledFrom([]int{4, 5, 3, 2, 1, 0}).Draw(t, "links")
	losses := func(values ...units.Decibel) []units.Decibel {
		return rapid.SliceOfN(rapid.SampledFrom(values), n, n).Draw(t, "losses")
	}
	noise := rapid.SampledFrom([]units.Kelvin{1e3, 1e3, 0, 2e4, 2e4, 5e4, 9e4, 1e5, 2e5})
	p := &solver.Problem{
		MinSINR: 10, Horizon: 100 * time.Millisecond,
		Handover:   rapid.SampledFrom([]time.Duration{3500 * time.Microsecond, 0, 100 * time.Millisecond}).Draw(t, "handover"),
		MoveMargin: rapid.SampledFrom([]float64{0, 0.1}).Draw(t, "margin"),
		ACLR:       rapid.SampledFrom([]units.Decibel{0, 3, 12}).Draw(t, "ACLR"),
		Objective:  rapid.SampledFrom([]solver.Objective{solver.MaxRate, solver.MaxLinks}).Draw(t, "objective"),
	}
	var names []string
	for c := range rapid.IntRange(1, 3).Draw(t, "channels") {
		channel := solver.Channel{
			Name: fmt.Sprint("ch", c), Limit: 1e5, Noise: rapid.SliceOfN(noise, n, n).Draw(t, "noise"),
			Center:    rapid.SampledFrom([]units.Hertz{0, 2412e6, 2417e6, 2427e6, 2437e6}).Draw(t, "center"),
			Bandwidth: rapid.SampledFrom([]units.Hertz{20e6, 10e6}).Draw(t, "bandwidth"),
		}
		for r := range rapid.IntRange(0, 2).Draw(t, "protected") {
			channel.Protected = append(channel.Protected, solver.Protected{Name: fmt.Sprint("pu", r), Noise: noise.Draw(t, "noise"), Loss: losses(75, 70, 66, 60, 200)})
		}
		p.Channels, names = append(p.Channels, channel), append(names, channel.Name)
	}
	for i := range n {
		link := solver.Link{
			Name: fmt.Sprint("su", i), Channel: rapid.SampledFrom(names).Draw(t, "home"),
			Levels: slices.Clone(rapid.SampledFrom([][]units.DBm{{-14, -11, -8, -5}, {-12, -10, -6}, {0, -10, -10, -30}, {-9}, {}}).Draw(t, "levels")),
			Weight: rapid.SampledFrom([]float64{0, 0, 0.5, 3}).Draw(t, "weight"),
		}
		if rapid.IntRange(0, 5).Draw(t, "barred") == 5 {
			link.Barred = []string{rapid.SampledFrom(names).Draw(t, "from")}
		}
		p.Links, p.Loss = append(p.Links, link), append(p.Loss, losses(72, 70, 67, 65, 60, 80, 0))
		p.Loss[i][i] = rapid.SampledFrom([]units.Decibel{50, 50, 46, 53.3, 90}).Draw(t, "own loss")
	}
	return p
}

// bruteForce calls visit with the number of links and the value of every
// feasible plan. It does its own arithmetic, in kelvin.
func bruteForce(p *solver.Problem, visit func(served int, value float64)) {
	type sender struct {
		link, channel int
		power         units.DBm
	}
	heard := func(on []sender, c, except int, loss []units.Decibel) (sum units.Kelvin) {
		into := p.Channels[c]
		for _, s := range on {
			from, share := p.Channels[s.channel], 0.0
			if s.channel == c {
				share = 1
			} else if from.Center > 0 && into.Center > 0 {
				share = mask.Share(units.Band{Center: from.Center, Width: from.Bandwidth}, units.Band{Center: into.Center, Width: into.Bandwidth}, p.ACLR)
			}
			if s.link != except {
				sum += units.Kelvin(share) * s.power.Add(-loss[s.link]).Watts().Temperature(into.Bandwidth)
			}
		}
		return sum
	}
	fits := func(on []sender) bool {
		for c, channel := range p.Channels {
			for _, pu := range channel.Protected {
				if heard(on, c, -1, pu.Loss) > max(0, channel.Limit-pu.Noise) {
					return false
				}
			}
		}
		return !slices.ContainsFunc(on, func(s sender) bool {
			return heard(on, s.channel, s.link, p.Loss[s.link]) > p.Channels[s.channel].Limit-p.Channels[s.channel].Noise[s.link]
		})
	}
	var extend func(on []sender, first int, value float64)
	extend = func(on []sender, first int, value float64) {
		visit(len(on), value)
		for i := first; i < len(p.Links); i++ {
			link := p.Links[i]
			for c, channel := range p.Channels {
				worth := link.Weight
				if worth == 0 {
					worth = 1
				}
				if channel.Name != link.Channel {
					worth *= max(0, 1-p.Handover.Seconds()/p.Horizon.Seconds()-p.MoveMargin)
				}
				for _, power := range link.Levels {
					sinr := float64(power.Add(-p.Loss[i][i]).Watts().Temperature(channel.Bandwidth) / channel.Limit)
					if with := append(on, sender{i, c, power}); sinr >= p.MinSINR.Ratio() && !slices.Contains(link.Barred, channel.Name) && fits(with) {
						extend(with, i+1, value+worth*float64(channel.Bandwidth)*math.Log2(1+sinr))
					}
				}
			}
		}
	}
	extend(nil, 0, 0)
}

func TestSolveMatchesBruteForce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := smallProblem(t)
		plan, hurried := solve(t, p, solver.Options{}), solve(t, p, solver.Options{Work: 1})
		mostServed, best := 0, 0.0
		bruteForce(p, func(links int, value float64) {
			counts := p.Objective == solver.MaxLinks
			if counts && links > mostServed || (!counts || links == mostServed) && value > best {
				mostServed, best = links, value
			}
			if (!counts || links >= served(hurried)) && value > float64(hurried.UpperBound)+1 {
				t.Fatalf("a plan is worth %g, above the bound of %g", value, hurried.UpperBound)
			}
		})
		if !plan.Optimal || plan.UpperBound != plan.Value || math.Abs(float64(plan.Value)-best) > 1 ||
			p.Objective == solver.MaxLinks && served(plan) != mostServed {
			t.Fatalf("got %+v, want %d links worth %g", plan, mostServed, best)
		}
	})
}

func TestRepairOnlyTakesAway(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := smallProblem(t)
		var plan solver.Plan
		for _, link := range p.Links {
			a := solver.Assignment{Name: link.Name, Action: solver.Move, Channel: rapid.SampledFrom(p.Channels).Draw(t, "channel").Name}
			if a.Channel == link.Channel {
				a.Action = solver.Stay
			}
			if len(link.Levels) == 0 || rapid.IntRange(0, 3).Draw(t, "mute") == 3 {
				a.Action = solver.Mute
			} else {
				a.Power = rapid.SampledFrom(link.Levels).Draw(t, "power")
			}
			plan.Links = append(plan.Links, a)
		}
		violations, repaired := solver.Check(p, plan), solver.Repair(p, plan)
		mustBeFeasible(t, p, repaired)
		for i, was := range plan.Links {
			now := repaired.Links[i]
			tooQuiet := slices.ContainsFunc(violations, func(v solver.Violation) bool { return v.Kind == solver.BoundSINR && v.Name == was.Name })
			if now.Action != solver.Mute && (now.Action != was.Action || now.Channel != was.Channel || now.Power > was.Power && !tooQuiet) ||
				len(violations) == 0 && (now.Action != was.Action || now.Power != was.Power) {
				t.Fatalf("%+v became %+v, after %v", was, now, violations)
			}
		}
	})
}

func TestEveryPolicyCanBeRepairedAndWritten(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := smallProblem(t)
		for _, policy := range []solver.Policy{solver.Default, solver.Paper, solver.Random, solver.Conservative, solver.Aggressive} {
			plan := solve(t, p, solver.Options{Policy: policy})
			mustBeFeasible(t, p, solver.Repair(p, plan))
			if _, err := json.Marshal([]any{plan, solver.Check(p, plan)}); err != nil {
				t.Fatalf("%s: %v", policy, err)
			}
		}
	})
}

// The bound that a plan names must be the one that the checker cites when the link is turned up.
func TestBoundsAreReal(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := smallProblem(t)
		plan := solve(t, p, solver.Options{})
		for i, a := range plan.Links {
			higher := slices.DeleteFunc(slices.Clone(p.Links[i].Levels), func(level units.DBm) bool { return level <= a.Power })
			if a.Action == solver.Mute || a.Bound.Kind == solver.BoundMaxPower && len(higher) == 0 ||
				a.Action == solver.Move && p.Handover == p.Horizon { // no level is worth more than another
				continue
			}
			louder := solver.Plan{Links: slices.Clone(plan.Links)}
			louder.Links[i].Power = slices.Min(higher)
			violations := solver.Check(p, louder)
			if !slices.ContainsFunc(violations, func(v solver.Violation) bool {
				return a.Bound == solver.Bound{Kind: v.Kind, Channel: v.Channel, Receiver: v.Name}
			}) {
				t.Fatalf("%s is bound by %v, but one level up breaks %v", a.Name, a.Bound, violations)
			}
		}
	})
}

func TestADumpedProblemReplays(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := smallProblem(t)
		for i := range p.Links {
			p.Links[i].Current = rapid.Ptr(rapid.SampledFrom([]units.DBm{-10, 0, -9.25}), true).Draw(t, "current")
		}
		p.Channels[0].Visit = rapid.Uint32().Draw(t, "visit")
		dump, err := json.Marshal(p)
		if err != nil {
			t.Fatalf("%v", err)
		}
		replay, err := solver.ParseProblem(dump)
		if err != nil {
			t.Fatalf("%v in %s", err, dump)
		}
		if again, _ := json.Marshal(replay); string(again) != string(dump) || !reflect.DeepEqual(solve(t, p, solver.Options{}), solve(t, replay, solver.Options{})) {
			t.Fatalf("%s came back as %s", dump, again)
		}
	})
}
