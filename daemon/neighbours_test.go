package daemon

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

// office returns a room whose channels only Wi-Fi owns, with a headset and
// advertisers that arrive from near the noise, at -98 dBm, to 40 dB above it.
func office(t *testing.T, radio, more string) *config.Scenario {
	t.Helper()
	text := fmt.Sprintf(`
		sample_rate = "10 MHz"
		link = [{ name = "link", radio = %q, tx = ["0 m", "0 m"], rx = ["-1 m", "0 m"] }]
		channel = [
			{ name = "home", center = "2427 MHz", bandwidth = "8 MHz", limit = "-65 dBm", primary = ["wifi"], protected = [{ name = "laptop", position = ["10 m", "0 m"] }] },
			{ name = "backup", center = "2462 MHz", bandwidth = "8 MHz", limit = "-65 dBm", primary = ["wifi"] },
		]
		[[neighbour]]
		name = "headset"
		kind = "bluetooth"
		position = ["0 m", "10 m"]
		power = "2 dBm"`, radio)
	for i, power := range []int{-38, -28, -15, 2} {
		text += fmt.Sprintf("\n[[neighbour]]\nname = 'tag%d'\nkind = 'ble'\nposition = ['0 m', '-10 m']\npower = '%d dBm'\n", i, power)
	}
	s, err := config.ParseScenario("office", []byte(text+more))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestBluetoothCostsALinkLittle(t *testing.T) {
	t.Parallel()
	for radio, undisturbed := range map[string]float64{"usrp": 0.835, "hackrf": 0.70} {
		s := office(t, radio, "")
		s.Duration = effort(4*time.Second, 10*time.Minute)
		var last Snapshot
		summary, err := Simulation{Scenario: s, Log: discard, Progress: func(now time.Duration, snapshot func() Snapshot) {
			if now == s.Duration {
				last = snapshot()
			}
		}}.Run(t.Context())
		t.Logf("%s: on air %.1f%% of the time, with %d handovers and %d detections", radio, 100*summary.Links[0].AirShare, summary.Handovers, summary.Detections)
		if err != nil || summary.Links[0].AirShare < effort(0.8, 0.9)*undisturbed || summary.Handovers > effort(0, 1) || summary.Links[0].Power != 0 {
			t.Errorf("%s: %v, %+v", radio, err, summary)
		}
		// The loudest advertiser and the headset each arrive at -58 dBm, for about 0.4% and 3% of the time.
		ch := last.Nodes[0].Channels[0]
		if level := ch.Temperature.Power(8 * units.MHz).DBm(); math.Abs(float64(level+73)) > 3 || ch.Counters.AirTime["bluetooth"] < 0.01*ch.Counters.Listened {
			t.Errorf("%s: it hears %v: %+v", radio, level, ch)
		}
	}
}

func TestAnIdleAccessPointIsProtectedAmongNeighbours(t *testing.T) {
	t.Parallel()
	for i, radio := range bothRadios {
		for seed := range effort[uint64](1, 20) {
			s := office(t, radio, fmt.Sprintf(`
				[[primary]]
				name = "access-point"
				kind = %q
				channel = "home"
				position = ["0 m", "25 m"]
				power = "-10 dBm"
				burst = "0.4 ms"`, []string{"beacons", "802.11b"}[(i+int(seed))%2]))
			s.Zone.Channels = s.Zone.Channels[:1]
			s.Seed, s.Duration = seed, effort(3500*time.Millisecond, 20*time.Second)
			s.Primaries[0].On = []config.Span{{From: seconds(0.5 + float64(seed)/11), To: time.Hour}}
			var last status.Channel
			summary := watch(t, s, func(_ time.Duration, z *status.Zone) { last = z.Channels[0] })
			if p := summary.Primaries[0]; summary.Violations > 0 || p.UnsafeOnceHeard > 0 || last.Kind != "wifi" || !summary.Links[0].Transmitting {
				t.Errorf("%s, seed %d: %+v, %q, kind %q, %+v", radio, seed, p, summary.Causes, last.Kind, summary.Links[0])
			}
		}
	}
}

func TestNeighboursOverTheLimitLowerTheRateButMuteNoLink(t *testing.T) {
	t.Parallel()
	s := office(t, "usrp", "")
	s.Zone.Channels, s.Duration = s.Zone.Channels[:1], 2500*time.Millisecond
	s.Zone.Channels[0].Limit /= 100 // -85 dBm, beside a mean of about -73 dBm
	summary, _ := simulate(t, s)
	// The link arrives at -40 dBm, which would give 120 Mbit/s at the limit.
	if l := summary.Links[0]; l.AirShare < 0.7 || l.Rate < 70e6 || l.Rate > 105e6 {
		t.Errorf("%+v", l)
	}
}

func TestLooksThatASlowerRadioStretchesStillDismiss(t *testing.T) {
	t.Parallel()
	s := office(t, "hackrf", "\n[[monitor]]\nname = 'watch'\nposition = ['1 m', '0 m']")
	s.Zone.Channels, s.Duration = s.Zone.Channels[:1], 1500*time.Millisecond
	if summary, _ := simulate(t, s); summary.Detections > 0 || summary.Links[0].AirShare < 0.5 {
		t.Errorf("%+v", summary)
	}
}

func TestALinkLeavesAChannelWhereBurstsOfNoNameKeepComing(t *testing.T) {
	t.Parallel()
	s := office(t, "usrp", "\n[[neighbour]]\nname = 'sensor'\nkind = '802.15.4'\ncenter = '2425 MHz'\nposition = ['0 m', '10 m']\npower = '0 dBm'\ninterval = '20 ms'")
	s.Neighbours, s.Zone.Channels[0].Protected, s.Duration = s.Neighbours[len(s.Neighbours)-1:], nil, 5*time.Second
	if summary, _ := simulate(t, s); summary.Links[0].Channel != "backup" || !summary.Links[0].Transmitting {
		t.Errorf("%+v", summary)
	}
}

func TestTheRefereeProtectsAPrimaryUserOnlyWhereItOwnsTheChannel(t *testing.T) {
	t.Parallel()
	s := office(t, "usrp", "")
	s.Zone.Channels[0].Protected, s.Zone.Channels[1].Primary = nil, sensing.KindsOf(sensing.Bluetooth)
	s.Primaries, s.Neighbours, s.Duration = s.Neighbours[:1], nil, 1200*time.Millisecond
	if summary, _ := simulate(t, s); summary.Links[0].Channel != "home" || summary.Primaries[0].HarmedShare > 0 {
		t.Errorf("%+v", summary)
	}
}
