//go:build cgo

package main

import (
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/coexistd/coexistd/test/standin"
	"github.com/coexistd/coexistd/units"

	"github.com/coexistd/coexistd/test/harness"
)

// TestToolsThroughSoapySDR runs one script on each stand-in radio, which $DEVICE
// names. The script command "primary" puts -65 dBm into 2 MHz at 2437 MHz, and
// "idle" expects the radio to be closed and not keyed.
func TestToolsThroughSoapySDR(t *testing.T) {
	for name, newRadio := range map[string]func(testing.TB, standin.Options) *standin.Radio{"hackrf": standin.HackRF, "usrp": standin.USRP} {
		t.Run(name, func(t *testing.T) {
			radio := newRadio(t, standin.Options{})
			harness.RunScripts(t, testscript.Params{
				Files:               []string{"testdata/soapy.txtar"},
				RequireExplicitExec: true,
				Setup: func(env *testscript.Env) error {
					env.Vars = append(append(env.Vars, radio.Env()...), "DEVICE="+radio.Args())
					return nil
				},
				Cmds: map[string]func(*testscript.TestScript, bool, []string){
					"primary": func(*testscript.TestScript, bool, []string) {
						radio.StartPrimary(units.Band{Center: 2437 * units.MHz, Width: 2 * units.MHz}, -65)
					},
					"idle": func(ts *testscript.TestScript, _ bool, _ []string) {
						if state := radio.State(); state.Open || state.Keyed {
							ts.Fatalf("the radio was left as %+v", state)
						}
					},
				},
			})
		})
	}
}
