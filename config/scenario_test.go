package config

import (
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
		{"home", home, 2.9e7, []Protected{{Name: "pu", Noise: 290, Position: &units.Position{X: 10}, Monitor: "ear"}}},
		{"backup", units.Band{Center: 2462e6, Width: 4e6}, 2.9e7, nil},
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
