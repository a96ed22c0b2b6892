package solver_test

import (
	"encoding/json"
	"math"
	"reflect"
	"strings"
	"testing"
	"unicode"

	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

const validJSON = `{"min_sinr_db": 10, "handover_ms": 3.5, "horizon_ms": 100,
"channels": [{"name": "home", "bandwidth_hz": 20e6, "limit_k": 2e5, "noise_k": [3e4, 2e4],
  "protected": [{"name": "pu", "noise_k": 1200, "loss_db": [65, 66]}]}],
"links": [{"name": "a−NaN", "channel": "home", "power_dbm": [-20, -10]},
  {"name": "b", "channel": "home", "power_dbm": [-15]}],
"loss_db": [[50, 75], [76, 48]]}`

func parse(t *testing.T, text string) *solver.Problem {
	t.Helper()
	p, err := solver.ParseProblem([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return p
}

var faults = []struct{ old, new, want string }{
	{`[76, 48]`, `[76]`, `loss_db[1]: has 1 entries`},
	{`, [76, 48]`, ``, `loss_db: has 1 entries`},
	{`"limit_k"`, `"visit": 1.5, "limit_k"`, `channels[0].visit: 1.5 is not a whole number`},
	{`76`, `NaN`, `loss_db[1][0]: expected a finite number, found "NaN"`},
	{`76`, `-Infinity`, `loss_db[1][0]: expected a finite number`},
	{`76`, `1e999`, `loss_db[1][0]: expected a finite number`},
	{`76`, `null`, `loss_db[1][0]: expected a finite number, found null`},
	{`76`, `[7, 6]`, `loss_db[1][0]: expected a finite number`},
	{`76`, `"7,6"`, `loss_db[1][0]: expected a finite number, found "7,6"`},
	{`76`, `7600`, `loss_db[1][0]: 7600 is not between`},
	{`76`, strings.Repeat("76,", 2000) + "76", `loss_db[1]: more than the limit of 2000`},
	{`[65, 66]`, `[65]`, `channels[0].protected[0].loss_db: has 1 entries`},
	{`[3e4, 2e4]`, `[3e4, -1]`, `channels[0].noise_k[1]: -1 is not between`},
	{`20e6`, `0`, `channels[0].bandwidth_hz: 0 is not between`},
	{`"limit_k": 2e5,`, ``, `channels[0].limit_k: is missing`},
	{`"protected"`, `"protcted"`, `channels[0]: unknown key "protcted"`},
	{`"a−NaN"`, `"b"`, `links[1].name: duplicate name "b"`},
	{`"b", "channel": "home"`, `"b", "channel": "away"`, `links[1].channel: no channel is named "away"`},
	{`"b",`, `"b", "barred": ["away"],`, `links[1].barred[0]: no channel`},
	{`"b",`, `"b", "weight": 0,`, `links[1].weight: must be above 0`},
	{`"b",`, `"b", "weight": -2,`, `links[1].weight: -2 is not between`},
	{`"b",`, `"b", "name": "c",`, `links[1]: the key "name" appears twice`},
	{`"b"`, `7`, `links[1].name: expected a string, found 7`},
	{`"b"`, `""`, `links[1].name: is empty`},
	{`"links": [`, `"links": [` + strings.Repeat(`{"name":"x","channel":"y","power_dbm":[]},`, 2000), `links: more than the limit of 2000`},
	{`3.5`, `350`, `handover_ms: 350 is not between 0 and 100`},
	{`100,`, `1e30,`, `horizon_ms: 1e+30 is not between`},
	{`100,`, `100, "version": 2,`, `version: 2 is not a version`},
	{`100,`, `100, "objective": "fair",`, `objective: unknown objective`},
	{`100,`, `100, "move_margin": 5,`, `move_margin: 5 is not between 0 and 1`},
	{`100,`, `100, "aclr_db": -30,`, `aclr_db: -30 is not between 0 and 300`},
	{`[-15]`, `[-15,]`, `not JSON at line 5, column 54`},
	{validJSON, `[]`, `expected an object`},
	{validJSON, ` `, `empty`},
}

func TestFaultsNameTheField(t *testing.T) {
	for _, fault := range faults {
		_, err := solver.ParseProblem([]byte(strings.Replace(validJSON, fault.old, fault.new, 1)))
		if err == nil || !strings.Contains(err.Error(), fault.want) {
			t.Errorf("%.40s: got %v, want %s", fault.new, err, fault.want)
		}
	}
}

func TestTypographyIsMendedOutsideNames(t *testing.T) {
	typeset := strings.NewReplacer("-", "−", ": ", ":\u00a0").Replace(validJSON)
	if got, want := parse(t, typeset), parse(t, validJSON); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestNamesMayHoldAnything(t *testing.T) {
	p := parse(t, validJSON)
	p.Links[0].Name = `"]}, \ : [{ −1 日本` + "\n\\"
	dump, err := json.MarshalIndent(p, "", "\t")
	if err != nil {
		t.Fatal(err)
	}
	if got := parse(t, string(dump)); !reflect.DeepEqual(got, p) {
		t.Errorf("got %+v, want %+v", got, p)
	}
}

func TestAMalformedProblemIsRefusedEverywhere(t *testing.T) {
	p := parse(t, validJSON)
	plan := solve(t, p, solver.Options{})
	p.Loss[0][1] = units.Decibel(math.NaN())
	if served(plan) == 0 {
		t.Fatal("the test needs a plan that transmits")
	}
	for _, p := range []*solver.Problem{p, nil} {
		if _, err := solver.Solve(p, solver.Options{}); err == nil {
			t.Error("Solve took it")
		}
		if len(solver.Check(p, plan)) == 0 || served(solver.Repair(p, plan)) > 0 {
			t.Error("a plan for it passed as safe")
		}
	}
}

// FuzzParseProblem also solves whatever parses, as odd numbers are the search's problem too.
func FuzzParseProblem(f *testing.F) {
	f.Add(validJSON)
	for _, fault := range faults {
		if len(fault.new) < 100 {
			f.Add(strings.Replace(validJSON, fault.old, fault.new, 1))
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		p, err := solver.ParseProblem([]byte(text))
		if err != nil {
			if strings.ContainsFunc(err.Error(), unicode.IsControl) {
				t.Fatalf("control characters in %q", err)
			}
			return
		}
		dump, err := json.Marshal(p)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := json.Marshal(solve(t, parse(t, string(dump)), solver.Options{Work: 100_000})); err != nil {
			t.Fatal(err)
		}
	})
}
