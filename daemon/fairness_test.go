package daemon

import (
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

// fiveLinks returns the demo's five links under a policy. A busy primary user is on ch6 during the spans.
func fiveLinks(t *testing.T, policy solver.Policy, duration time.Duration, on ...config.Span) *config.Scenario {
	s := narrowed(t, "demo")
	s.Zone.Solver.Policy, s.Duration, s.Primaries = string(policy), duration, s.Primaries[:min(1, len(on))]
	if len(on) > 0 {
		s.Primaries[0].On = on
	}
	return s
}

// expectAlike runs a scenario with every policy.
func expectAlike(t *testing.T, s *config.Scenario) {
	t.Helper()
	want, _ := simulate(t, s)
	for _, policy := range []solver.Policy{solver.Paper, solver.Random, solver.Conservative, solver.Aggressive} {
		s.Zone.Solver.Policy = string(policy)
		got, _ := simulate(t, s)
		if diff := cmp.Diff(want.Links, got.Links); diff != "" || got.Links[0].MeanRate == 0 {
			t.Errorf("%s differs from the default: %s", policy, diff)
		}
	}
}

func TestAllPoliciesAreAlikeOnClearChannels(t *testing.T) {
	t.Parallel()
	expectAlike(t, fiveLinks(t, solver.Default, 500*time.Millisecond))
}

func TestConservativeDoesNotRaiseItsPowerForAPrimaryUser(t *testing.T) {
	t.Parallel()
	s := fiveLinks(t, solver.Conservative, 2*time.Second, config.Span{From: 500 * time.Millisecond, To: time.Hour})
	// Bravo is held well below the common ceiling by the link beside it.
	s.Links[2].TX, s.Links[2].RX = units.Position{X: 14, Y: 47}, units.Position{X: 14, Y: 44}
	s.Links, s.Zone.Channels = s.Links[:3], s.Zone.Channels[:1]
	s.Zone.Channels[0].Protected[0].Position = &units.Position{X: 46, Y: 20}
	_, decisions := simulate(t, s)
	after := actions(decisions, 0.5, 2)
	for link, done := range after {
		if slices.Contains(done, status.Raise) || slices.Contains(done, status.Move) {
			t.Errorf("%s: %v", link, done)
		}
	}
	if !slices.Contains(after["alpha"], status.Lower) || !slices.Contains(after["bravo"], status.Keep) {
		t.Errorf("want alpha to come down, and bravo to be below the ceiling already: %v", after)
	}
}

func TestRandomTossesOnceForAnArrival(t *testing.T) {
	t.Parallel()
	outcomes := map[string]bool{}
	for seed := range effort[uint64](4, 50) {
		s := fiveLinks(t, solver.Random, 1200*time.Millisecond, config.Span{From: 300 * time.Millisecond, To: time.Hour})
		// A second primary user, on the other channel, calls for a new plan.
		second := s.Primaries[0]
		second.Name, second.Band, second.On = "second", s.Zone.Channels[1].Band, []config.Span{{From: 800 * time.Millisecond, To: time.Hour}}
		s.Seed, s.Primaries = seed, append(s.Primaries, second)
		_, decisions := simulate(t, s)
		var staying []string // in each plan since the arrival
		for _, d := range decisions {
			var names string
			for _, a := range d.Plan.Links {
				if a.Action != solver.Mute && a.Channel == "ch6" {
					names += a.Name + " "
				}
			}
			if d.Uptime >= 0.3 {
				staying = append(staying, names)
			}
		}
		if len(staying) < 2 || len(slices.Compact(slices.Clone(staying))) != 1 {
			t.Fatalf("seed %d: on ch6 stayed %q", seed, staying)
		}
		outcomes[staying[0]] = true
	}
	if len(outcomes) < 2 {
		t.Errorf("every seed gave %v", outcomes)
	}
}

func TestLeakageDoesNotMakeAClearChannelLookOccupied(t *testing.T) {
	t.Parallel()
	s := fiveLinks(t, solver.Default, 500*time.Millisecond)
	// The channels touch, and ch6's protected receiver is a metre from a transmitter on ch11.
	s.Zone.Channels[1].Band.Center = s.Zone.Channels[0].Band.Center + s.Zone.Channels[0].Band.Width
	s.Zone.Channels[0].Protected[0].Position = &units.Position{X: s.Links[3].TX.X + 1, Y: s.Links[3].TX.Y}
	expectAlike(t, s)
}
