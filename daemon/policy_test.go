package daemon

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

// visited returns a room in which a busy primary user comes at 1 s and stays.
func visited(t *testing.T) *config.Scenario {
	s := room(t, "usrp", accessPoint+"load = 0.95\n"+`on = [["1 s", "1 h"]]`)
	s.Duration = 2 * time.Second
	return s
}

func TestAPolicyInGoIsCheckedAndRepaired(t *testing.T) {
	t.Parallel()
	var last Decision
	summary, err := Simulation{
		Scenario: visited(t), Log: discard, Decided: func(d Decision) { last = d },
		Policy: func(_ context.Context, p *solver.Problem) (solver.Plan, error) {
			return solver.Plan{Links: []solver.Assignment{{Name: p.Links[0].Name, Action: solver.Stay, Channel: "home", Power: -3}}}, nil
		},
	}.Run(t.Context())
	if err != nil || summary.Violations > 0 || summary.Policy != "external" || summary.Planning.Repaired == 0 || summary.Links[0].Power != -20.25 {
		t.Fatalf("%v: %+v", err, summary)
	}
	if !last.Repaired || *last.Changes[0].From.Power != -3 || !slices.Contains(last.Repairs, "link is turned down from -3 dBm to -20.25 dBm") {
		t.Errorf("%+v", last)
	}
}

func TestTheDefaultPolicyAnswersForOneThatFails(t *testing.T) {
	t.Parallel()
	for cause, command := range map[string][]string{
		"died":     {"false"},
		"nonsense": {"yes"},
		"failed":   nil,
	} {
		var last Decision
		run := Simulation{Scenario: visited(t), Log: discard, Decided: func(d Decision) { last = d }}
		if run.Scenario.Zone.Solver.Policy, run.Scenario.Zone.Solver.Command = "external", command; command == nil {
			run.Policy = func(context.Context, *solver.Problem) (solver.Plan, error) {
				return solver.Plan{}, errors.New("no idea")
			}
		}
		summary, err := run.Run(t.Context())
		if err != nil || summary.Links[0].Power != -20.25 || summary.Planning.Fallbacks[cause] == 0 || last.Policy != solver.Default || last.Fallback == "" {
			t.Errorf("%s: %v, %+v, after %+v", cause, err, summary, last)
		}
	}

	s := visited(t)
	s.Zone.Solver.Policy, s.Zone.Solver.Command = "external", []string{"./nonesuch"}
	if _, err := (Simulation{Scenario: s, Log: discard}).Run(t.Context()); err == nil || !strings.Contains(err.Error(), "nonesuch") {
		t.Errorf("a program that does not exist: %v", err)
	}
}

// crowded returns a room of many links, which no short search can prove a plan for.
func crowded(t *testing.T, links int) *config.Scenario {
	s, random := room(t, "usrp", backup), rand.New(rand.NewPCG(1, 1))
	s.PathLoss.Exponent = 3
	one := s.Links[0]
	s.Links = nil
	for i := range links {
		l := one
		l.Name, l.TX = fmt.Sprint("link", i), units.Position{X: units.Metre(60 * random.Float64()), Y: units.Metre(60 * random.Float64())}
		l.RX = units.Position{X: l.TX.X + 1 + units.Metre(2*random.Float64()), Y: l.TX.Y}
		s.Links = append(s.Links, l)
	}
	return s
}

func TestTheSearchGoesOnAndThenLeavesTheZoneInPeace(t *testing.T) {
	t.Parallel()
	value := map[time.Duration]units.BitRate{}
	for _, improve := range []time.Duration{0, 300 * time.Millisecond} {
		s := crowded(t, 24)
		s.Duration, s.Zone.Solver.TimeLimit, s.Zone.Solver.Improve, s.Zone.Solver.HoldOff = time.Second, 100*time.Microsecond, improve, time.Minute
		summary, decisions := simulate(t, s)
		last := decisions[len(decisions)-1]
		for _, l := range summary.Links {
			value[improve] += l.Rate
		}
		if improved := strings.Contains(last.Cause, "longer search"); improved != (improve > 0) || last.Uptime > status.Seconds(0.5) {
			t.Errorf("with %v to improve, at %v s: %s", improve, last.Uptime, last.Cause)
		}
	}
	if value[300*time.Millisecond] < 1.01*value[0] {
		t.Errorf("the rates are %v", value)
	}
}

func TestAPolicyThatFailedIsAskedAgainUnprompted(t *testing.T) {
	t.Parallel()
	s, calls := room(t, "usrp", ""), 0
	s.Duration = 2 * time.Second
	summary, err := Simulation{Scenario: s, Log: discard, Policy: func(_ context.Context, p *solver.Problem) (solver.Plan, error) {
		if calls++; calls == 1 {
			return solver.Plan{}, errors.New("still loading")
		}
		return solver.Plan{Links: []solver.Assignment{{Name: p.Links[0].Name, Action: solver.Stay, Channel: "home", Power: -3}}}, nil
	}}.Run(t.Context())
	if err != nil || calls != 2 || summary.Links[0].Power != -3 {
		t.Errorf("%v, after %d calls: %+v", err, calls, summary)
	}
}
