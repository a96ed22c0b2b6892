package configs

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/test/harness"
)

func TestOnlyTheSimulatorTransmits(t *testing.T) {
	paths, err := filepath.Glob("*.toml")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no configs: %v", err)
	}
	for _, path := range paths {
		cfg, err := config.Load(path)
		if err != nil {
			t.Error(err)
		} else if cfg.Transmit.Enabled != cfg.Radio.Simulated() {
			t.Errorf("%s: transmit.enabled is %v on %q", path, cfg.Transmit.Enabled, cfg.Radio.Device)
		}
	}
}

// The tests of the systemd units run the other two, on stand-in radios.
func TestThoseWithoutHardwareRun(t *testing.T) {
	for _, path := range []string{"sim.toml", "replay.toml"} {
		t.Run(path, func(t *testing.T) {
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			d := harness.NewDaemon(t, string(text))
			if strings.Contains(string(text), "capture.sigmf-meta") {
				record := harness.Start(t, nil, harness.Binary(t), "record", filepath.Join(filepath.Dir(d.Config), "capture"),
					"--device", "sim", "--center", "2437MHz", "--duration", "20ms")
				if err := record.Wait(); err != nil {
					t.Fatal(err)
				}
			}
			d.Start().AwaitStatus("/readyz", 200)
			d.Stop()
		})
	}
}
