package solver_test

import (
	"reflect"
	"slices"
	"testing"

	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/solver/internal/testbed"
	"github.com/coexistd/coexistd/units"
)

var papersPolicies = []solver.Policy{solver.Paper, solver.Random, solver.Conservative, solver.Aggressive}

// threeLinks has a primary user that can take all three at -13 dBm; b and c can't stand each other.
func threeLinks() *solver.Problem {
	levels, noise := []units.DBm{-20, -15, -10, -5}, []units.Kelvin{1e3, 1e3, 1e3}
	return &solver.Problem{
		MinSINR: 10,
		Channels: []solver.Channel{
			{Name: "home", Bandwidth: 20e6, Limit: 2e5, Noise: noise, Protected: []solver.Protected{{Name: "pu", Loss: []units.Decibel{65, 65, 65}}}},
			{Name: "idle", Bandwidth: 20e6, Limit: 2e5, Noise: noise},
		},
		Links: []solver.Link{{Name: "a", Channel: "home", Levels: levels}, {Name: "b", Channel: "home", Levels: levels}, {Name: "c", Channel: "home", Levels: levels}},
		Loss:  [][]units.Decibel{{40, 90, 90}, {90, 45, 50}, {90, 50, 50}},
	}
}

// follow returns a policy's plan as it would be applied.
func follow(t *testing.T, p *solver.Problem, policy solver.Policy) solver.Plan {
	t.Helper()
	return solver.Repair(p, solve(t, p, solver.Options{Policy: policy, Work: 5 * solver.WorkPerMillisecond, Seed: 1}))
}

func TestThePapersPolicies(t *testing.T) {
	for policy, want := range map[solver.Policy]string{
		// Row a passes both pairwise tests, so Algorithm 1 never sees the clash.
		solver.Paper:        "a home -20 dBm; b home -15 dBm; c home -10 dBm",
		solver.Conservative: "a home -15 dBm; b home -15 dBm; c home -15 dBm",
		solver.Aggressive:   "a idle -5 dBm; b idle -5 dBm; c mute",
	} {
		if got := summary(solve(t, threeLinks(), solver.Options{Policy: policy})); got != want {
			t.Errorf("%s: got %s, want %s", policy, got, want)
		}
	}
}

func TestPoliciesAreAlikeOnClearChannels(t *testing.T) {
	p := testbed.Problem(20, 3, 1)
	pus := p.Channels[0].Protected
	p.Channels[0].Protected = nil
	want := follow(t, p, solver.Default)
	for _, policy := range papersPolicies {
		if got := follow(t, p, policy); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %s, want %s", policy, summary(got), summary(want))
		}
	}

	// A primary user on a channel that no link may use changes nothing either.
	p = testbed.Problem(6, 3, 1)
	p.Channels[0].Protected, p.Channels[2].Protected = nil, []solver.Protected{{Name: "pu", Loss: pus[0].Loss[:6]}}
	for i := range p.Links {
		p.Links[i].Barred = []string{p.Channels[2].Name}
	}
	for _, policy := range papersPolicies {
		if got, want := follow(t, p, policy), follow(t, p, solver.Default); got.Value != want.Value {
			t.Errorf("%s: %s, want %s", policy, summary(got), summary(want))
		}
	}
}

func TestLeakageIntoAnotherChannelIsNoPrimaryUser(t *testing.T) {
	p := threeLinks()
	p.Channels[0].Protected[0].Leakage = true
	data, err := p.MarshalJSON()
	if err != nil {
		t.Fatal(err)
	}
	if p, err = solver.ParseProblem(data); err != nil {
		t.Fatal(err)
	}
	want := follow(t, p, solver.Default)
	for _, policy := range papersPolicies {
		if got := follow(t, p, policy); !reflect.DeepEqual(got, want) || len(got.Margins) != 1 {
			t.Errorf("%s: %s, want %s", policy, summary(got), summary(want))
		}
	}
}

func TestConservativeNeverTurnsUp(t *testing.T) {
	p := threeLinks()
	p.Links[0].Current, p.Links[1].Current = new(units.DBm(-20)), new(units.DBm(-5))
	if got, want := summary(solve(t, p, solver.Options{Policy: solver.Conservative})), "a home -20 dBm; b home -15 dBm; c home -15 dBm"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAnArrivalIsOneDecision(t *testing.T) {
	for seed := range uint64(6) {
		p := testbed.Problem(12, 3, seed)
		p.ACLR = 20
		for c := range p.Channels {
			p.Channels[c].Center = 2412*units.MHz + units.Hertz(c)*25*units.MHz
		}
		staying := func(plan solver.Plan) (names []string) {
			for _, a := range plan.Links {
				if a.Action != solver.Mute && a.Channel == p.Channels[0].Name {
					names = append(names, a.Name)
				}
			}
			return names
		}
		for _, policy := range papersPolicies {
			options := solver.Options{Policy: policy, Work: 5 * solver.WorkPerMillisecond, Seed: seed}
			first := solve(t, p, options)
			zone := p.After(solver.Repair(p, first))
			for range 3 {
				again := solve(t, zone, options)
				if !slices.Equal(staying(again), staying(first)) {
					t.Fatalf("seed %d, %s: first %v stayed, and then %v", seed, policy, staying(first), staying(again))
				}
				zone = zone.After(solver.Repair(zone, again))
			}
		}
	}
}

func TestLinksThatLeaveMakeRoomForThoseThatStay(t *testing.T) {
	// The channels overlap by half, and b is barred from home. Above -15 dBm it would drown a.
	p := threeLinks()
	p.Channels[0].Center, p.Channels[1].Center = 2412e6, 2422e6
	p.Channels[0].Protected[0].Loss = []units.Decibel{90, 90, 90}
	p.Links[1].Barred, p.Links[2].Levels, p.Loss[0][1] = []string{"home"}, nil, 56
	plan := solve(t, p, solver.Options{Policy: solver.Paper})
	if mustBeFeasible(t, p, plan); summary(plan) != "a home -20 dBm; b idle -15 dBm; c mute" {
		t.Error(summary(plan))
	}
}

func TestEachSeedAndVisitTossesFairCoins(t *testing.T) {
	for name, vary := range map[string]func(*solver.Problem, *solver.Options, int){
		"seed":  func(_ *solver.Problem, o *solver.Options, k int) { o.Seed = uint64(k) },
		"visit": func(p *solver.Problem, _ *solver.Options, k int) { p.Channels[0].Visit = uint32(k) },
	} {
		p, options, outcomes := threeLinks(), solver.Options{Policy: solver.Random}, map[string]int{}
		p.Channels = p.Channels[:1]
		for k := range 800 {
			vary(p, &options, k)
			outcomes[summary(solve(t, p, options))]++
		}
		for outcome, times := range outcomes {
			if len(outcomes) != 8 || times < 65 || times > 135 {
				t.Errorf("by %s, three coins fell in %d ways, and %d times of 800 as %s", name, len(outcomes), times, outcome)
			}
		}
	}
}
