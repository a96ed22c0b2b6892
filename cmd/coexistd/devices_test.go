//go:build cgo

package main

import (
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/coexistd/coexistd/sdr/soapy"
	"github.com/coexistd/coexistd/test/standin"

	"github.com/coexistd/coexistd/test/harness"
)

// TestDevices gives its scripts a HackRF and a USRP.
// The script command "busy" lets another process take both, and "nofirmware" takes UHD's images away.
func TestDevices(t *testing.T) {
	hackRF, usrp := standin.HackRF(t, standin.Options{}), standin.USRP(t, standin.Options{})
	harness.RunScripts(t, testscript.Params{
		Files:               []string{"testdata/devices.txtar"},
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Vars = append(append(env.Vars, hackRF.Env()...), usrp.Env()...)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"nofirmware": func(*testscript.TestScript, bool, []string) { usrp.Inject(standin.NoFirmware) },
			"busy": func(*testscript.TestScript, bool, []string) {
				hackRF.Inject(standin.Busy)
				usrp.Inject(standin.Busy)
			},
		},
	})
}

func TestDevicesPrintsNoTerminalEscapes(t *testing.T) {
	var out strings.Builder
	printRadio(&out, soapy.Radio{Label: "B200\x1b[2J", Problem: "gone\r\x1b]0;title\a"})
	if strings.ContainsAny(out.String(), "\x1b\r\a") || !strings.Contains(out.String(), "B200") {
		t.Errorf("printed %q", out.String())
	}
}
