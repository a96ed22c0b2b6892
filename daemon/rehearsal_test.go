package daemon

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/testbed"
	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/units"
)

// In this room, the beacon is too faint for any radio but the monitor's.
const hiddenRoom = `
	duration = "1.6 s"
	air.exponent = 3
	place = [
		{name = "alpha", position = ["5 m", "0 m"]}, {name = "beta", position = ["8 m", "0 m"]},
		{name = "delta", position = ["0 m", "6 m"]}, {name = "epsilon", position = ["0 m", "10 m"]},
		{name = "gamma", position = ["0 m", "0 m"]},
	]
	primary = [{name = "beacon", kind = "continuous", channel = "home", position = ["0 m", "0.2 m"], power = "-75 dBm", on = [["1.2 s", "1 h"]]}]`

// lab writes a testbed as "fleet init" does, edits each config by pairs of old and new text, and puts it in a room.
func lab(t *testing.T, room string, hosts []testbed.Host, edits ...string) *config.Scenario {
	t.Helper()
	dir := t.TempDir()
	write := func(path, text string) string {
		harness.Must(t, os.WriteFile(path, []byte(text), 0o644))
		return path
	}
	bed, err := testbed.Create(filepath.Join(dir, "lab"), testbed.Plan{Zone: "default", Server: "127.0.0.1", Hosts: hosts,
		From: write(filepath.Join(dir, "from.toml"), `
			radio = {device = "sim", sample_rate = "500 kHz"}
			[[channel]]
			name = "home"
			center = "2437 MHz"
			bandwidth = "400 kHz"
			limit = "-95 dBm"
			protected = [{name = "pu", monitor = "gamma"}]
			[[channel]]
			name = "backup"
			center = "2462 MHz"
			bandwidth = "400 kHz"
			limit = "-95 dBm"`)})
	harness.Must(t, err)
	for _, h := range hosts {
		path := filepath.Join(bed.Path(h.Name), testbed.ConfigFile)
		text, err := os.ReadFile(path)
		harness.Must(t, err)
		write(path, strings.NewReplacer(edits...).Replace(string(text)))
	}
	configs, err := bed.Configs("")
	harness.Must(t, err)
	s, err := config.LoadRehearsal("lab", configs, write(filepath.Join(dir, "room.toml"), room))
	harness.Must(t, err)
	return s
}

var twoLinks = []testbed.Host{
	{Name: "alpha", Role: config.Transmitter, Link: "a"}, {Name: "beta", Role: config.Receiver, Link: "a"},
	{Name: "delta", Role: config.Transmitter, Link: "b"}, {Name: "epsilon", Role: config.Receiver, Link: "b"},
	{Name: "gamma", Role: config.Monitor}, {Name: "hub", Coordinator: true},
}

func TestAHiddenPrimaryMovesARehearsedLinkThroughItsMonitor(t *testing.T) {
	t.Parallel()
	var hearers, before []string
	run := Simulation{Scenario: lab(t, hiddenRoom, twoLinks), Log: discard}
	run.Progress = func(now time.Duration, snapshot func() Snapshot) {
		switch now {
		case 1100 * time.Millisecond:
			for _, l := range snapshot().Zone.Links {
				if l.Transmitting {
					before = append(before, l.Name+" on "+l.Channel)
				}
			}
		case run.Scenario.Duration:
			for _, n := range snapshot().Nodes {
				if n.Counters.Detections > 0 {
					hearers = append(hearers, n.Name)
				}
			}
		}
	}
	summary, err := run.Run(t.Context())
	harness.Must(t, err)
	if strings.Join(hearers, " ") != "gamma" || !strings.Contains(strings.Join(before, ", "), "on home") {
		t.Errorf("%q heard the primary user, which came upon %q", hearers, before)
	}
	for _, l := range summary.Links {
		if summary.Violations > 0 || l.Channel != "backup" || !l.Transmitting || l.MeanRate == 0 {
			t.Errorf("%s: %+v", l.Name, summary)
		}
	}

	// With the monitor out of earshot, nothing but the referee knows.
	deaf := lab(t, hiddenRoom+"\n"+`[[air.loss]]
		from = "beacon"
		to = "gamma"
		loss = "200 dB"`, twoLinks)
	if summary, err := (Simulation{Scenario: deaf, Log: discard}).Run(t.Context()); err != nil || summary.Violations == 0 || summary.Detections > 0 {
		t.Errorf("%+v", summary)
	}
}

func TestARehearsedSurveyFindsTheTrueLosses(t *testing.T) {
	t.Parallel()
	for name, edits := range map[string][]string{
		"as written":              nil,
		"with uncalibrated USRPs": {`device = "sim"`, `device = "driver=uhd"`},
	} {
		s := lab(t, hiddenRoom, twoLinks, edits...)
		s.Primaries = nil
		result, err := Survey{Wait: 300 * time.Millisecond, Log: discard}.Scenario(t.Context(), s)
		if err != nil || len(result.Losses) != 6 || len(result.Bounded) > 0 || (len(result.Estimated) > 0) != (edits != nil) {
			t.Fatalf("%s: %v, %+v", name, err, result)
		}
		var worst float64
		for path, metres := range map[config.Path]float64{
			{From: "a", To: "a"}: 3, {From: "a", To: "b"}: math.Hypot(5, 10), {From: "a", To: "gamma"}: 5,
			{From: "b", To: "b"}: 4, {From: "b", To: "a"}: math.Hypot(8, 6), {From: "b", To: "gamma"}: 6,
		} {
			worst = max(worst, math.Abs(float64(result.Losses[path]-units.Decibel(40+30*math.Log10(metres)))))
		}
		if t.Logf("%s: the worst error is %.2f dB", name, worst); worst > 1 {
			t.Errorf("%s: %v", name, result.Losses)
		}
	}
}
