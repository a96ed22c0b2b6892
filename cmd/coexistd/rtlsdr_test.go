//go:build cgo

package main

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/test/standin"
	"github.com/coexistd/coexistd/units"
)

func TestAnRTLSDRServesEveryCommand(t *testing.T) {
	t.Parallel()
	radio := standin.RTLSDR(t, standin.Options{})
	busy := units.Band{Center: 915500 * units.KHz, Width: 200 * units.KHz}
	pu := radio.StartPrimary(busy, -65)
	run := func(line string) string {
		t.Helper()
		p := harness.Start(t, radio.Env(), harness.Binary(t), strings.Fields(line)...)
		harness.Must(t, p.Wait())
		return p.Output()
	}
	const device = " --device driver=rtlsdr --rate 2.048MHz "

	scan := run("scan" + device + "--from 910MHz --to 920MHz --channel-width 1MHz --duration 1ms --dwell 4ms")
	if occupied := regexp.MustCompile(`(?m)^\d+ +([\d.]+) MHz .* [1-9]\d*%`).FindAllStringSubmatch(scan, -1); len(occupied) != 1 || occupied[0][1] != "915.5" {
		t.Errorf("only 915.5 MHz is occupied, but the scan reads:\n%s", scan)
	}
	if said := run("record" + device + "--center 915MHz --samples 50000 " + filepath.Join(t.TempDir(), "air")); !strings.Contains(said, "Recorded 50000 samples") {
		t.Errorf("record said:\n%s", said)
	}

	pu.Stop()
	d := harness.NewDaemon(t, `
radio = { device = "driver=rtlsdr", sample_rate = "2.048 MHz" }
channel = [
  { name = "busy", center = "915.5 MHz", bandwidth = "1 MHz", limit = "-55 dBm" },
  { name = "empty", center = "920 MHz", bandwidth = "1 MHz", limit = "-55 dBm" },
]`)
	d.Process = harness.Start(t, append(radio.Env(), "STATE_DIRECTORY="+d.Dir), harness.Binary(t), "run", "--config", d.Config)
	d.AwaitMetric(10, "coexistd_looks_total")
	radio.StartPrimary(busy, -65)
	d.AwaitMetric(1, "coexistd_channel_occupied", `channel="busy"`)
	d.AwaitMetric(d.Metric("coexistd_looks_total")+10, "coexistd_looks_total")
	if wrong, faults := d.Metric("coexistd_channel_occupied", `channel="empty"`), d.Metric("coexistd_device_errors_total"); wrong != 0 || faults != 0 {
		t.Errorf("the empty channel is occupied: %v, and there were %v faults", wrong, faults)
	}
	d.Stop()
}
