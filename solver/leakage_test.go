package solver_test

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

// nextDoor has link a on one channel and link b on the adjacent one, each barred
// from the other's. The limit on both is -60 dBm, and nothing else is heard.
func nextDoor() *solver.Problem {
	levels, limit := []units.DBm{-15, -11, -6, 0}, units.DBm(-60).Watts().Temperature(10e6)
	return &solver.Problem{
		MinSINR: 10,
		Channels: []solver.Channel{
			{Name: "low", Center: 2430e6, Bandwidth: 10e6, Limit: limit, Noise: []units.Kelvin{0, 0}},
			{Name: "high", Center: 2440e6, Bandwidth: 10e6, Limit: limit, Noise: []units.Kelvin{0, 0}},
		},
		Links: []solver.Link{
			{Name: "a", Channel: "low", Levels: levels, Barred: []string{"high"}},
			{Name: "b", Channel: "high", Levels: levels, Barred: []string{"low"}},
		},
		Loss: [][]units.Decibel{{30, 90}, {90, 30}},
	}
}

func TestASkirtStaysUnderTheLimitNextDoor(t *testing.T) {
	for want, bringClose := range map[string]func(*solver.Problem){
		"limit at the receiver of b on high": func(p *solver.Problem) { p.Loss[1][0] = 20 },
		"limit at protected receiver pu on high": func(p *solver.Problem) {
			p.Channels[1].Protected = []solver.Protected{{Name: "pu", Loss: []units.Decibel{20, 200}}}
		},
	} {
		p := nextDoor()
		bringClose(p)
		loud := solve(t, p, brief)
		if got := summary(loud); got != "a low 0 dBm; b high 0 dBm" {
			t.Errorf("without leakage: %s", got)
		}
		// At 0 dBm, a is now heard at 0 - 30 - 20 dBm: 10 dB over the limit.
		p.ACLR = 30
		if got := solver.Check(p, loud); len(got) != 1 || math.Abs(float64(got[0].Excess)-10) > 1e-6 {
			t.Errorf("got %v, want 10 dB over the %s", got, want)
		}
		for _, plan := range []solver.Plan{solve(t, p, brief), solver.Repair(p, loud)} {
			if summary(plan) != "a low -11 dBm; b high 0 dBm" || plan.Links[0].Bound.String() != want {
				t.Errorf("got %s, bound by %v, want a at -11 dBm, bound by %s", summary(plan), plan.Links[0].Bound, want)
			}
		}
	}
}

func TestNoLeakageIsNotWritten(t *testing.T) {
	if dump, err := json.Marshal(nextDoor()); err != nil || strings.Contains(string(dump), "aclr") {
		t.Errorf("got %s, %v", dump, err)
	}
}
