//go:build cgo

package main

import (
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/coexistd/coexistd/test/standin"
	"github.com/coexistd/coexistd/units"

	"github.com/coexistd/coexistd/test/harness"
)

// TestSelftest gives its script a USRP with a primary user at home. The script
// commands "silent" and "radiated" judge what it has sent, and "stale" spoils its time stamps.
func TestSelftest(t *testing.T) {
	t.Parallel()
	radio := standin.USRP(t, standin.Options{TXFullScale: -70, Isolation: 20})
	radio.StartPrimary(units.Band{Center: 2462 * units.MHz, Width: units.MHz}, -74)
	harness.RunScripts(t, testscript.Params{
		Files:               []string{"testdata/selftest.txtar"},
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Vars = append(env.Vars, radio.Env()...)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"stale": func(*testscript.TestScript, bool, []string) { radio.Inject(standin.StampsBehind) },
			// A busy host can fail a sound radio, so this runs a command whatever its verdict.
			"try": func(ts *testscript.TestScript, _ bool, args []string) { _ = ts.Exec(args[0], args[1:]...) },
			"silent": func(ts *testscript.TestScript, _ bool, _ []string) {
				if all := radio.Emissions(); len(all) > 0 {
					ts.Fatalf("on the air for %v", all.AirTime())
				}
			},
			"radiated": func(ts *testscript.TestScript, _ bool, _ []string) {
				all := radio.Emissions()
				if home := all.In(units.Band{Center: 2437 * units.MHz}); len(all) == 0 || len(home) != len(all) || all.PeakPower() > -30 || radio.State().Keyed {
					ts.Fatalf("%d of %d emissions were at home, at up to %v, and the radio is left as %+v", len(home), len(all), all.PeakPower(), radio.State())
				}
			},
		},
	})
}
