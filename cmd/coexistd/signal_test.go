//go:build cgo

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/test/standin"
)

// All the processes wait out their grace together.
func TestSIGTERMEndsACommandWhoseDriverHangs(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	config, recording := filepath.Join(dir, "monitor.toml"), filepath.Join(dir, "cut")
	harness.Must(t, os.WriteFile(config, fmt.Appendf(nil, `
radio = { device = "driver=plain", sample_rate = "2 MHz" }
channel = [{ name = "home", center = "2437 MHz", bandwidth = "1 MHz", limit = "-55 dBm" }]
http = { listen = %q }
`, harness.FreeAddress(t)), 0o600))

	var processes []*harness.Process
	for _, c := range []struct {
		line  string
		hangs standin.Call
		// after is how many such calls succeed first.
		after int
	}{
		{"devices driver=plain", standin.Open, 0},
		{"silence --device driver=plain", standin.Open, 0},
		{"scan --config " + config, standin.Tune, 0},
		{"record --config " + config + " --duration 0 " + recording, standin.Read, 200},
		{"run --config " + config, standin.Read, 1},
	} {
		radio := standin.USRP(t, standin.Options{ReceiveOnly: true})
		if c.after == 0 {
			radio.Hang(c.hangs)
		}
		p := harness.Start(t, append(radio.Env(), "STATE_DIRECTORY="+dir), harness.Binary(t), strings.Fields(c.line)...)
		harness.Await(t, "calls from "+c.line, func() bool { return radio.Calls(c.hangs) > c.after })
		radio.Hang(c.hangs)
		for calls := -1; calls != radio.Calls(c.hangs); {
			calls = radio.Calls(c.hangs)
			since := standin.Now()
			harness.Await(t, "a pause", func() bool { return standin.Now()-since > exitGrace/40 })
		}
		p.Signal(syscall.SIGTERM)
		processes = append(processes, p)
	}
	for _, p := range processes {
		if err := p.Wait(); err == nil || !strings.Contains(p.Output(), "does not answer") {
			t.Errorf("a process ended with %v, and said:\n%s", err, p.Output())
		}
	}
	harness.Must(t, harness.Start(t, nil, harness.Binary(t), "sense", recording).Wait())
}
