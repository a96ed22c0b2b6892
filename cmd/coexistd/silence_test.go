//go:build cgo

package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/coexistd/coexistd/test/standin"

	"github.com/coexistd/coexistd/test/harness"
)

// TestSilence gives its script a HackRF, and commands that spoil it. The tests
// of the systemd units show that it stops one that a kill has left keyed.
func TestSilence(t *testing.T) {
	radio := standin.HackRF(t, standin.Options{})
	harness.RunScripts(t, testscript.Params{
		Files:               []string{"testdata/silence.txtar"},
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Vars = append(env.Vars, radio.Env()...)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"unplug": func(*testscript.TestScript, bool, []string) { radio.Unplug() },
			"hang": func(*testscript.TestScript, bool, []string) {
				radio.Heal()
				radio.Hang(standin.Open)
			},
		},
	})
}

func TestSilenceFindsTheRadioInASpoiltConfig(t *testing.T) {
	hackRF := []string{"driver=hackrf"}
	for text, want := range map[string][]string{
		"[radio]\ndevice = 'driver=hackrf'\nsample_rate = 'fast'\n":                   hackRF,
		"oops\n[radio] # ours\nrx_gain = \"\n  device = \"driver=hackrf\"\n[[channel": hackRF,
		"radio = { device = 'driver=hackrf' }\n= 1\n":                                 hackRF,
		"\ufeff[radio]\r\ndevice = 'driver=hackrf'\r\ndevice = 'driver=uhd'\r\n":      {"driver=hackrf", "driver=uhd"},
		"[radio]\n#device = 'driver=uhd'\ndevice = 'sim'\n[x]\ndevice = 'a=b'\n?":     nil,
		"[radio]\ndevice = './rate=10.cs8'\n":                                         nil,
		"[radio]\ndevice = 'file:rate=10'\n":                                          nil,
		"[radio]\ndevice = ' '\n":                                                     nil,
		"[fleet]\ncoordinator = true\n":                                               nil,
	} {
		path := filepath.Join(t.TempDir(), "host.toml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		got, err := (&silenceCommand{Config: []string{path, path}}).devices()
		if err != nil || len(got)+len(want) > 0 && !cmp.Equal(got, want) {
			t.Errorf("%q: got %q, %v; want %q", text, got, err, want)
		}
	}
}
