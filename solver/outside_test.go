package solver_test

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

func TestParsePlanNamesTheFault(t *testing.T) {
	for text, want := range map[string]string{
		``:                                "is empty",
		`{"links": []} {}`:                "JSON",
		`[]`:                              "object",
		`{"plan": []}`:                    "links: is missing",
		`{"links": [{"action": "mute"}]}`: "links[0].name: is missing",
		`{"links": [{"name": "a", "action": "jump"}]}`:                                     `links[0].action: "jump" is not`,
		`{"links": [{"name": "a", "action": "move", "channel": "x"}]}`:                     "links[0].power_dbm: is missing",
		`{"links": [{"name": "a", "action": "stay", "channel": "x", "power_dbm": NaN}]}`:   "links[0].power_dbm: expected a finite number",
		`{"links": [{"name": "a", "action": "stay", "channel": "x", "power_dbm": "-10"}]}`: "links[0].power_dbm",
	} {
		if _, err := solver.ParsePlan([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}

func TestAmendSaysWhatItChanged(t *testing.T) {
	const b = `{"name": "b", "action": "mute", "channel": null, "power_dbm": null, "why": [1]}`
	a := func(action, channel, power string) string {
		return `{"name": "a", "action": "` + action + `", "channel": "` + channel + `", "power_dbm": ` + power + `}`
	}
	for _, c := range []struct{ links, want, notes string }{
		{b + "," + a("stay", "home", "-10.00000001"), "a home -10 dBm", ""},
		{b + "," + a("stay", "home", "-7"), "a home -10 dBm", "a has no level of -7 dBm, and gets -10 dBm"},
		{b + "," + a("move", "home", "-10"), "a home -10 dBm", "a is on home already, which is a stay and not a move"},
		{b + "," + a("move", "away", "-10"), "a home -10 dBm", `a stays on home, as no channel is named "away"`},
		{b + "," + a("move", "barred", "-10"), "a home -10 dBm", "a stays on home, as it is barred from barred"},
		{b + "," + a("stay", "backup", "0"), "a backup 0 dBm", "a goes from home to backup, which is a move and not a stay"},
		{b + "," + a("stay", "home", "0"), "a home -10 dBm", "limit at protected receiver pu on home exceeded by 7.58 dB; a is turned down from 0 dBm to -10 dBm"},
		{b + "," + a("stay", "home", "-20"), "a home -10 dBm", "a is 7.42 dB below the minimum SINR on home; a is turned up from -20 dBm to -10 dBm"},
		{b + "," + b + `,{"name": "c", "action": "mute"}`, "a mute", `b is in the plan twice, and its first entry counts; "c" is not a link, and is left out; a is not in the plan, and is muted`},
	} {
		p := parse(t, validJSON)
		p.Links[0] = solver.Link{Name: "a", Channel: "home", Levels: []units.DBm{0, -20, -10}, Barred: []string{"barred"}}
		for _, name := range []string{"backup", "barred"} {
			p.Channels = append(p.Channels, solver.Channel{Name: name, Bandwidth: 20e6, Limit: 2e5, Noise: p.Channels[0].Noise})
		}
		plan, err := solver.ParsePlan([]byte(`{"mine": true, "links": [` + c.links + `]}`))
		if err != nil {
			t.Fatal(err)
		}
		plan, notes := solver.Amend(p, plan)
		if mustBeFeasible(t, p, plan); summary(plan) != c.want+"; b mute" || strings.Join(notes, "; ") != c.notes {
			t.Errorf("%s: got %s and %q, want %s and %q", c.links, summary(plan), notes, c.want, c.notes)
		}
	}
}

func TestAnyPlanIsAmendedToASafeOne(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := smallProblem(t)
		var plan solver.Plan
		for _, name := range rapid.SliceOfN(rapid.SampledFrom([]string{"su0", "su1", "su2", "su3", "su4", ""}), 0, 8).Draw(t, "names") {
			plan.Links = append(plan.Links, solver.Assignment{
				Name:    name,
				Action:  rapid.SampledFrom([]solver.Action{solver.Stay, solver.Move, solver.Mute, ""}).Draw(t, "action"),
				Channel: rapid.SampledFrom([]string{"ch0", "ch1", "ch2", ""}).Draw(t, "channel"),
				Power:   units.DBm(rapid.SampledFrom([]float64{-10, -8, -7.5, 1e300, -1e300, math.NaN(), math.Inf(1)}).Draw(t, "power")),
			})
		}
		amended, notes := solver.Amend(p, plan)
		if mustBeFeasible(t, p, amended); (len(notes) == 0) != (len(solver.Check(p, plan)) == 0) {
			t.Fatalf("the notes are %q, for a plan that breaks %v", notes, solver.Check(p, plan))
		}

		// What we print is itself a plan that needs nothing changed.
		text, err := json.Marshal(amended)
		if err == nil {
			plan, err = solver.ParsePlan(text)
		}
		if again, notes := solver.Amend(p, plan); err != nil || len(notes) > 0 || summary(again) != summary(amended) {
			t.Fatalf("%s came back as %s, with %q and %v", text, summary(again), notes, err)
		}
	})
}
