package daemon

import (
	"log/slog"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/simulation"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/units"
)

var discard = slog.New(slog.DiscardHandler)

func example(t *testing.T, name string) *config.Scenario {
	t.Helper()
	s, err := config.LoadScenario("../examples/scenarios/" + name + ".toml")
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// narrowed returns an example with a tenth of its bandwidth, which is as much quicker to simulate.
func narrowed(t *testing.T, name string) *config.Scenario {
	s := example(t, name)
	s.SampleRate /= 10
	for i := range s.Zone.Channels {
		s.Zone.Channels[i].Band.Width /= 10
		s.Zone.Channels[i].Limit *= 10
	}
	for i := range s.Primaries {
		s.Primaries[i].Band.Width /= 10
	}
	return s
}

// simulate runs a scenario that must not upset the referee.
func simulate(t *testing.T, s *config.Scenario) (summary Summary, decisions []status.Decision) {
	t.Helper()
	summary, err := Simulation{Scenario: s, Log: discard, Decided: func(d status.Decision) { decisions = append(decisions, d) }}.Run(t.Context())
	if err != nil || summary.Violations > 0 {
		t.Fatalf("%v, with the violations %q", err, summary.FirstViolations)
	}
	return summary, decisions
}

// actions returns what was decided for each link between two times.
func actions(decisions []status.Decision, from, to status.Seconds) map[string][]status.Action {
	found := map[string][]status.Action{}
	for _, d := range decisions {
		for _, change := range d.Changes {
			if d.Uptime >= from && d.Uptime < to {
				found[change.Link] = append(found[change.Link], change.Action)
			}
		}
	}
	return found
}

func TestTheDemoTellsItsStory(t *testing.T) {
	t.Parallel()
	summary, decisions := simulate(t, narrowed(t, "demo"))
	arrival, departure := actions(decisions, 2.1, 2.12), actions(decisions, 5, 12)
	if !slices.Contains(arrival["alpha"], status.Move) || !slices.Contains(departure["alpha"], status.Move) ||
		!slices.Contains(arrival["bravo"], status.Lower) || !slices.Contains(departure["bravo"], status.Raise) {
		t.Errorf("on arrival %v, and on departure %v", arrival, departure)
	}
	if idle := summary.Primaries[1]; idle.Heard != 1 || idle.UnsafeOnceHeard > 0 || !slices.Contains(actions(decisions, 16.5, 23)["alpha"], status.Move) {
		t.Errorf("the idle access point: %+v", idle)
	}
	if summary.Handovers != 4 || summary.WorstReaction == 0 || summary.WorstReaction > 0.020 || len(actions(decisions, 11, 13.5)) > 0 {
		t.Errorf("%+v", summary)
	}
	for _, l := range summary.Links {
		if l.AirShare < 0.8 || !l.Transmitting {
			t.Errorf("%+v", l)
		}
	}
}

func TestASeedRepeats(t *testing.T) {
	t.Parallel()
	s := example(t, "day")
	s.Duration, s.Primaries[0].MeanOn, s.Primaries[0].MeanOff = 3*time.Second, 500*time.Millisecond, time.Second
	first, _ := simulate(t, s)
	second, _ := simulate(t, s)
	if diff := cmp.Diff(first, second); diff != "" || first.Onsets == 0 {
		t.Errorf("with %d onsets: %s", first.Onsets, diff)
	}
}

func TestEveryPolicyIsSafe(t *testing.T) {
	t.Parallel()
	for _, policy := range []string{"paper", "random", "conservative", "aggressive"} {
		s := narrowed(t, "demo")
		s.Zone.Solver.Policy, s.Duration, s.Primaries[0].On[0].From = policy, time.Second, 300*time.Millisecond
		summary, decisions := simulate(t, s)
		if len(actions(decisions, 0.3, 0.32)) == 0 || !slices.ContainsFunc(summary.Links, func(l LinkSummary) bool { return l.Transmitting }) {
			t.Errorf("%s: %+v", policy, summary)
		}
	}
}

func TestHackRFsVacateAndReturn(t *testing.T) {
	t.Parallel()
	summary, _ := simulate(t, narrowed(t, "hackrf"))
	if summary.Handovers != 4 || summary.WorstReaction == 0 || summary.Links[0].Channel != "ch1" || summary.Links[0].AirShare < 0.6 {
		t.Errorf("%+v", summary)
	}
}

func TestAMonitorProtectsAHiddenPrimaryUserFromAWrongModel(t *testing.T) {
	t.Parallel()
	summary, _ := simulate(t, example(t, "hidden"))
	if summary.Detections != 1 || summary.Margins[0].Worst > 2 {
		t.Errorf("want the monitor alone to hear it, and no more caution than is needed: %+v", summary)
	}

	// With no time to learn beforehand, the powers come down while it is on.
	s := example(t, "hidden")
	s.Primaries[0].On[0].From, s.Reaction = 0, time.Second
	if _, decisions := simulate(t, s); !slices.Contains(actions(decisions, 0, 1)["east"], status.Lower) {
		t.Errorf("decided %v", actions(decisions, 0, 1))
	}

	s = example(t, "hidden")
	s.Monitors, s.Zone.Channels[0].Protected[0].Monitor = nil, ""
	if unwatched, err := (Simulation{Scenario: s, Log: discard}).Run(t.Context()); err != nil || unwatched.Violations == 0 {
		t.Errorf("without the monitor, the referee should object: %v, %+v", err, unwatched)
	}
}

func TestASurveyRecoversTheLosses(t *testing.T) {
	t.Parallel()
	for _, s := range []*config.Scenario{example(t, "hidden"), narrowed(t, "hackrf")} {
		s.Shadowing, s.Primaries = 4, nil
		result, err := Survey{Wait: time.Second, Log: discard, Progress: func(string, units.DBm) {}}.Scenario(t.Context(), s)
		if err != nil || len(result.Losses) != len(s.Links)*(len(s.Links)+len(s.Monitors)) {
			t.Fatalf("%v: %+v", err, result)
		}
		w, err := simulation.NewWorld(s)
		if err != nil {
			t.Fatal(err)
		}
		truth := w.TrueLosses(s)
		for path, loss := range result.Losses {
			if math.Abs(float64(loss-truth[path])) > 0.3 {
				t.Errorf("%v: measured %v, in truth %v", path, loss, truth[path])
			}
		}
	}
}

func TestASurveyNeedsAClearChannel(t *testing.T) {
	s := example(t, "hidden")
	s.Primaries[0].On[0].From = 200 * time.Millisecond
	_, err := Survey{Wait: time.Second, Log: discard, Progress: func(string, units.DBm) { t.Error("a link sounded") }}.Scenario(t.Context(), s)
	if err == nil || err.Error() != "no channel is clear at every node" {
		t.Errorf("got %v", err)
	}
}
