package pagetest

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/test/harness"
)

func TestARehearsalShowsItsHostsAndSwitchesAHiddenPrimary(t *testing.T) {
	var hosts []*config.Config
	for _, own := range []string{
		`node = {name = "alpha", role = "transmitter"}` + "\n" + `fleet.coordinator = true`,
		`node = {name = "gamma"}` + "\n" + `fleet.url = "127.0.0.1"`,
	} {
		host, err := config.Parse("host", []byte(own+`
			radio = {device = "sim", sample_rate = "250 kHz"}
			channel = [{name = "home", center = "2437 MHz", bandwidth = "200 kHz", limit = "-75 dBm", protected = [{name = "pu", monitor = "gamma"}]}]`))
		harness.Must(t, err)
		hosts = append(hosts, host)
	}
	room := filepath.Join(t.TempDir(), "room.toml")
	harness.Must(t, os.WriteFile(room, []byte(`
		place = [{name = "alpha", position = ["9 m", "0 m"]}, {name = "gamma", position = ["0 m", "0 m"]}]
		primary = [{name = "sensor", channel = "home", position = ["0 m", "0.2 m"], power = "-75 dBm", on = [["24 h", "25 h"]]}]`), 0o644))
	scenario, err := config.LoadRehearsal("lab", hosts, room)
	harness.Must(t, err)
	scenario.Duration = math.MaxInt64

	p := openLive(t, scenario)
	p.shows("#tiles", "None heard", "1 of 1")
	p.shows("#map", "alpha", "pu", "sensor")
	p.click("[role=switch]")
	p.shows("#tiles", "Present")
	p.shows("#decisions", "primary user on home")
	p.fits("rehearsal")
}
