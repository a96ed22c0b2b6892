package config

import (
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/units"
)

func TestScenario(t *testing.T) {
	got, err := LoadScenario("testdata/scenario.toml")
	if err != nil {
		t.Fatal(err)
	}
	home := units.Band{Center: 2437e6, Width: 2e6}
	zone := host(t).Zone
	zone.Channels = []Channel{
		{Name: "home", Band: home, Limit: 2.9e7, Protected: []Protected{{Name: "pu", Noise: 290, Position: &units.Position{X: 10}, Monitor: "ear", Precaution: 6}}},
		{Name: "backup", Band: units.Band{Center: 2462e6, Width: 4e6}, Limit: 2.9e7},
	}
	same(t, got, &Scenario{
		Name: "scenario", Seed: 7, Duration: 10 * time.Second, SampleRate: 5e6,
		PathLoss: units.PathLoss{AtOneMetre: 40, Exponent: 2.5}, Shadowing: 4,
		TrueLosses: map[Path]units.Decibel{{"a", "pu"}: 70},
		Sensing:    host(t).Sensing,
		Zone:       zone,
		Links: []SimulatedLink{
			{Name: "a", Radio: "usrp", RX: units.Position{X: 1, Z: 0.5}, Home: "home", Weight: 1, Source: Endpoint{Kind: TestSource}},
			{Name: "b", Radio: "hackrf", TX: units.Position{Y: 5}, RX: units.Position{X: 1, Y: 5}, Home: "backup", Weight: 2, MaxPower: -3, Source: Endpoint{Kind: TestSource}},
		},
		Monitors: []SimulatedMonitor{{"ear", units.Position{X: 10, Y: 1}}},
		Primaries: []Primary{
			{Name: "ap", Position: units.Position{X: 12}, Band: home, Power: 10, Kind: "wifi", On: []Span{{2 * time.Second, 6 * time.Second}}},
			{Name: "sensor", Position: units.Position{X: -3}, Band: units.Band{Center: 2463e6, Width: 1e6}, Kind: "narrowband", MeanOn: time.Second, MeanOff: 4 * time.Second},
		},
	})
}

func TestAPrimarysTraffic(t *testing.T) {
	parse := func(keys string) (*Config, error) {
		const primary = "[[sim.primary]]\nname = 'ap'\nchannel = 'home'\npower = '-60 dBm'\n"
		return Parse("host.toml", []byte(edited(t, "host.toml", "driver=hackrf", "sim", "", primary+strings.ReplaceAll(keys, "; ", "\n"))))
	}
	for keys, want := range map[string]Primary{
		"kind = 'beacons'":                                      {Kind: "beacons", Burst: ms, Interval: 102400 * time.Microsecond, Jitter: ms},
		"carrier_sense = '-62 dBm'":                             {Kind: "wifi", CarrierSense: new(units.DBm(-62))},
		"kind = 'periodic'; burst = '8 ms'; interval = '20 ms'": {Kind: "periodic", Burst: 8 * ms, Interval: 20 * ms},
		"kind = 'beacons'; interval = '50 ms'; jitter = '0 s'; load = 0.3; busy = [['2 ms', '9 ms']]": {
			Kind: "beacons", Burst: ms, Interval: 50 * ms, Load: 0.3, Busy: []Span{{2 * ms, 9 * ms}},
		},
	} {
		c, err := parse(keys)
		if err != nil {
			t.Fatal(err)
		}
		want.Name, want.Band, want.Power = "ap", c.Zone.Channels[0].Band, -60
		same(t, c.Radio.Sim.Primaries, []Primary{want})
	}
	for keys, want := range map[string]string{
		"load = 0.3":     `is for the kind "beacons"`,
		"burst = '1 ms'": `is for the kinds "beacons" and "periodic"`,
		"kind = 'periodic'; carrier_sense = '-62 dBm'": `is for the kinds "wifi" and "beacons"`,
		"kind = 'beacons'; busy = [['2 s', '3 s']]":    "say how busy it is",
		"kind = 'beacons'; interval = '2 ms'":          "too short for a burst",
	} {
		if _, err := parse(keys); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", keys, err, want)
		}
	}
}
