package config

import (
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

// room parses a scenario whose one channel of 1 MHz ends in some keys, with "; " between them.
func room(keys string) (*Scenario, error) {
	const head = "[[monitor]]; name = 'm'; position = ['0 m', '0 m']; [[channel]]; name = 'a'; center = '2437 MHz'; bandwidth = '1 MHz'; limit = '-80 dBm'; "
	return ParseScenario("room.toml", []byte(strings.ReplaceAll(head+keys, "; ", "\n")))
}

const neighbour = "[[neighbour]]; name = 'n'; position = ['1 m', '0 m']; power = '0 dBm'; "

func TestAChannelsOwners(t *testing.T) {
	for keys, want := range map[string]struct {
		owners sensing.Kinds
		rate   units.Hertz
	}{
		"":                                {sensing.Kinds{}, 1.25e6},
		"primary = ['Wi-Fi', '802.15.4']": {sensing.KindsOf(sensing.WiFi, sensing.IEEE802154), 5e6},
	} {
		s, err := room(keys)
		if err != nil {
			t.Fatal(err)
		}
		if got := s.Zone.Channels[0].Primary; got != want.owners || s.SampleRate != want.rate {
			t.Errorf("%s: owned by %v, at %v", keys, got, s.SampleRate)
		}
	}
}

func TestOwnersNeedRoomBesideTheChannel(t *testing.T) {
	c, err := Parse("starter.toml", []byte(strings.Replace(starter, `"10 MHz"`, `"8 MHz"`, 1)))
	if err != nil {
		t.Fatal(err)
	}
	if got := strings.Join(c.Warnings(), "\n"); !strings.Contains(got, `"home": at a sample_rate under 10 MHz`) {
		t.Errorf("the warnings are %q", got)
	}
}

func TestNeighbours(t *testing.T) {
	at := units.Band{Center: 2437e6}
	for keys, want := range map[string]Primary{
		"kind = 'bluetooth'":                                 {Kind: "bluetooth", Burst: 366 * µs, Interval: 1250 * µs},
		"kind = 'BLE'; interval = '30 ms'":                   {Kind: "ble", Burst: 376 * µs, Interval: 30 * ms, Jitter: 10 * ms},
		"kind = '802.11b'; channel = 'a'; load = 0.2":        {Kind: "802.11b", Band: at, Burst: ms, Interval: beaconInterval, Jitter: ms, Load: 0.2},
		"kind = '802.15.4'; center = '2437 MHz'":             {Kind: "802.15.4", Band: at, Burst: 2 * ms, Interval: 100 * ms},
		"kind = 'microwave'; channel = 'a'; mains = '60 Hz'": {Kind: "microwave", Band: at, Interval: time.Second / 60},
	} {
		s, err := room(neighbour + keys)
		if err != nil {
			t.Fatal(err)
		}
		want.Name, want.Position = "n", units.Position{X: 1}
		same(t, s.Neighbours, []Primary{want})
	}
}

func TestAPrimaryThatOwnsNoChannelIsANeighbour(t *testing.T) {
	const primary = "; [[primary]]; name = 'p'; position = ['1 m', '0 m']; power = '0 dBm'; channel = 'a'; kind = "
	for keys, neighbours := range map[string]int{
		"primary = ['wifi']" + primary + "'narrowband'": 1,
		"primary = ['wifi']" + primary + "'beacons'":    0,
		"primary = ['wifi']" + primary + "'continuous'": 0,
		primary + "'narrowband'":                        0,
	} {
		s, err := room(keys)
		if err != nil {
			t.Fatal(err)
		}
		if len(s.Neighbours) != neighbours || len(s.Primaries) != 1-neighbours {
			t.Errorf("%s: the primaries are %v, and the neighbours %v", keys, s.Primaries, s.Neighbours)
		}
	}
}

func TestMistakesAboutKinds(t *testing.T) {
	for keys, want := range map[string]string{
		"primary = []":                                                            "leave it out for a channel that any signal owns",
		"primary = 'wifi'":                                                        "a list",
		"primary = [7]":                                                           "entry 1",
		"primary = ['wify']":                                                      `did you mean "wifi"`,
		"primary = ['unknown']":                                                   "always counts",
		neighbour + "kind = 'ble'; channel = 'a'":                                 "its own channels",
		neighbour + "kind = 'ble'; interval = '15 ms'":                            "20ms",
		neighbour + "kind = 'bluetooth'; burst = '2 ms'":                          "too short for a burst",
		neighbour + "kind = 'bluetooth'; mains = '50 Hz'":                         `is for the kind "microwave"`,
		neighbour + "kind = 'microwave'":                                          "give its frequency",
		neighbour + "kind = 'microwave'; channel = 'a'; mains = '55 Hz'":          `"50 Hz" or "60 Hz"`,
		neighbour + "kind = '802.15.4'; center = '2405 MHz'; bandwidth = '2 MHz'": "its own width",
	} {
		if _, err := room(keys); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", keys, err, want)
		}
	}
}
