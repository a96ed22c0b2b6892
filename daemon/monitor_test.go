package daemon

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/units"
)

// watched returns a room with a monitor at the receiver, whose loss the
// coordinator takes to be higher than it is by wrong, and a primary user that only the monitor hears, at a level.
func watched(t *testing.T, radio string, wrong units.Decibel, kind string, level units.DBm, more string) *config.Scenario {
	s := room(t, radio, fmt.Sprintf(`
		monitor = "watch"

		[[monitor]]
		name = "watch"
		position = ["10 m", "0 m"]

		[[primary]]
		name = "resident"
		kind = %q
		channel = "home"
		position = ["11 m", "0 m"]
		power = "%v"
		%s`, kind, level.Add(40), more))
	s.Zone.Losses.Known = map[config.Path]units.Decibel{{From: "link", To: "link"}: 20, {From: "link", To: "laptop"}: 60 + wrong}
	s.TrueLosses = map[config.Path]units.Decibel{{From: "link", To: "link"}: 20, {From: "resident", To: "link"}: 200, {From: "resident", To: "link-tx"}: 200}
	return s
}

func TestTheLimitHoldsWhateverTheLossesAndTheDuty(t *testing.T) {
	t.Parallel()
	var worstExcess units.Decibel
	var slowest status.Seconds
	runs := effort[uint64](12, 1000)
	for run := range runs {
		// The quick runs take in 556, whose loss is so little wrong that one reading agrees with it by chance.
		seed := (550 + run) % 1000
		random := rand.New(rand.NewPCG(seed, 1))
		radio, wrong := bothRadios[seed%2], units.Decibel(30*random.Float64()-15)
		level, load := units.DBm(-90+45*random.Float64()), min(0.9, random.Float64())
		s := watched(t, radio, wrong, "beacons", level, fmt.Sprint("load = ", load))
		s.Seed, s.Duration, s.Reaction = seed, 10*time.Second, 5*time.Second
		name := fmt.Sprintf("seed %d, %s, %.1f dB wrong, %v with a duty of %.2f", seed, radio, float64(wrong), level, load)
		summary := watch(t, s, func(now time.Duration, z *status.Zone) {
			p := z.Protected[0]
			if excess := p.Correction - max(wrong, 0); now >= 5*time.Second {
				if worstExcess = max(worstExcess, excess); excess > 2 || !z.Links[0].Transmitting {
					t.Fatalf("%s: at %v, %+v, %+v", name, now, p, z.Links[0])
				}
			}
			if z.Links[0].Transmitting && z.Links[0].Power > -20 {
				slowest = max(slowest, status.SecondsOf(now))
			}
		})
		if summary.Violations > 0 {
			t.Errorf("%s: %q", name, summary.FirstViolations[0])
		}
	}
	t.Logf("%d runs: last over the limit at %.1f s, and the correction at most %v more than needed", runs, slowest, worstExcess)
}

func TestExactLossesAreNeverCorrected(t *testing.T) {
	t.Parallel()
	for name, s := range map[string]*config.Scenario{
		"onset after onset": watched(t, "usrp", 0, "wifi", -65, `mean_on = "2 s"`+"\n"+`mean_off = "6 s"`),
		"a 60 Hz oven":      watched(t, "usrp", 0, "periodic", -58, `burst = "8 ms"`+"\n"+`interval = "16.6667 ms"`),
		"a 50 Hz oven":      watched(t, "hackrf", 0, "periodic", -58, `burst = "10 ms"`+"\n"+`interval = "20 ms"`),
		"the frame's beat":  watched(t, "usrp", 0, "periodic", -75, `burst = "9 ms"`+"\n"+`interval = "18 ms"`),
	} {
		s.Duration, s.Reaction = effort(20*time.Second, 30*time.Minute), 200*time.Millisecond
		summary := watch(t, s, func(now time.Duration, z *status.Zone) {
			if z.Protected[0].Correction > 0 {
				t.Fatalf("%s: at %v, %+v", name, now, z.Protected[0])
			}
		})
		if l := summary.Links[0]; summary.Violations > 0 || !l.Transmitting || l.Power < -21 {
			t.Errorf("%s: %+v", name, summary)
		}
	}
}

func TestThePrimaryUsersOwnSignalCountsAtNoLevel(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"continuous", "wifi"} {
		for _, level := range []units.DBm{-90, -83, -81, -80, -70, -50} {
			s := watched(t, "usrp", 0, kind, level, `on = [["1.5 s", "1 h"]]`)
			s.Duration = 4 * time.Second
			if summary, _ := simulate(t, s); summary.Links[0].Power != -20.25 {
				t.Errorf("%s at %v: %+v", kind, level, summary.Links[0])
			}
		}
	}
}

func TestASteadyNeighbourUnderThePrimaryUserCounts(t *testing.T) {
	t.Parallel()
	s := watched(t, "usrp", 0, "wifi", -60, `
		[[primary]]
		name = "neighbour"
		kind = "continuous"
		channel = "home"
		position = ["10 m", "1 m"]
		power = "-43 dBm"`)
	s.Duration = 10 * time.Second
	// It takes half of the limit, and plans allow 0.5 dB more for it.
	if summary, _ := simulate(t, s); summary.Links[0].Power > -23 || summary.Links[0].Power < -24.5 {
		t.Errorf("%+v", summary.Links[0])
	}
}

func TestAMonitorThatCannotTellSaysSoAndAPrecautionIsTaken(t *testing.T) {
	t.Parallel()
	for level, want := range map[units.DBm]status.Basis{-50: status.Unverified, -85: status.Measured} {
		s := watched(t, "usrp", 0, "continuous", level, "")
		s.Duration = 6 * time.Second
		var last status.Protected
		power := watch(t, s, func(_ time.Duration, z *status.Zone) { last = z.Protected[0] }).Links[0].Power
		careful := last.Precaution == 6 && last.Measured == nil && power == -26.25
		confirmed := last.Precaution == 0 && last.Measured != nil && math.Abs(float64(*last.Measured-last.Margin)) < 0.3 && power == -20.25
		if last.Basis != want || careful != (want == status.Unverified) || confirmed != (want == status.Measured) {
			t.Errorf("beside %v: %v, %+v", level, power, last)
		}
	}
}

func TestALinkThatThePrecautionMutesIsMeasuredAndStarts(t *testing.T) {
	t.Parallel()
	s := watched(t, "usrp", 0, "wifi", -60, "")
	// It needs -23 dBm.
	s.Duration, s.Zone.Solver.MinSINR = 5*time.Second, 37
	summary, decisions := simulate(t, s)
	if l := summary.Links[0]; l.Power != -20.25 || l.Rate == 0 || decisions[0].Changes[0].Action != status.Mute {
		t.Errorf("%+v, after %+v", l, decisions[0].Changes)
	}
}

func TestLeakageCounts(t *testing.T) {
	t.Parallel()
	s := room(t, "usrp", accessPoint+`load = 0.8`+"\n"+`on = [["1 s", "1 h"]]`+backup)
	s.Primaries[0].Band.Width *= 0.8
	s.Duration, s.Zone.Channels[1].Band.Center, s.Links[0].MaxPower = 3*time.Second, 2437.8*units.MHz, 5
	if summary, _ := simulate(t, s); summary.Links[0].Channel != "backup" || summary.Links[0].Power != -0.25 {
		t.Errorf("20 dB down, and 60 dB away, -0.25 dBm is the most: %+v", summary.Links[0])
	}
}

func TestOneHandoverClearsThirteenOverlappingChannels(t *testing.T) {
	t.Parallel()
	for seed := range effort[uint64](3, 40) {
		s := room(t, bothRadios[seed%2], accessPoint)
		s.Primaries[0].Kind, s.Primaries[0].Burst, s.Primaries[0].Interval, s.Primaries[0].Jitter = "wifi", 0, 0, 0
		if seed/2%2 == 1 {
			s.Primaries[0].Power += 25 // so that its skirts are heard beside it
		}
		home := s.Zone.Channels[0]
		home.Protected, s.Zone.Channels = nil, nil
		for i := range 13 {
			ch := home
			if ch.Band.Center += units.Hertz(i-2) * home.Band.Width / 4; i != 2 {
				ch.Name = fmt.Sprint("ch", i+1)
			}
			s.Zone.Channels = append(s.Zone.Channels, ch)
		}
		s.Seed, s.Duration = seed, 8*time.Second
		s.Primaries[0].On = []config.Span{{From: seconds(4 + float64(seed)/17), To: time.Hour}}
		if summary, _ := simulate(t, s); summary.Handovers != 1 || !summary.Links[0].Transmitting {
			t.Errorf("seed %d: %+v", seed, summary)
		}
	}
}

func TestLeakageThatOnlyAMonitorKnowsOfIsObeyed(t *testing.T) {
	t.Parallel()
	s := watched(t, "usrp", 0, "wifi", -85, `on = [["1 s", "1 h"]]`+backup)
	s.Primaries[0].Band.Width *= 0.8
	s.Duration, s.Zone.Channels[1].Band.Center, s.Links[0].Home = 6*time.Second, 2437.8*units.MHz, "backup"
	// The link is too close to be of use on the channel itself, and its stated leakage is far too hopeful.
	path := config.Path{From: "link", To: "laptop"}
	s.Zone.Losses.Known[path], s.TrueLosses[path], s.Zone.Solver.ACLR, s.Zone.Solver.MinSINR = 30, 30, 90, 30
	s.TrueLosses[config.Path{From: "link", To: "watch"}] = 30
	s.Zone.Channels[0].Limit /= 100
	// The waveform's skirt is 61 dB down, so -10 dBm is the most.
	if l := watch(t, s, func(time.Duration, *status.Zone) {}).Links[0]; l.Channel != "backup" || !l.Transmitting || l.Power > -10 || l.Power < -13 {
		t.Errorf("%+v", l)
	}
}

// withSecondLink adds one that is 60 dB from the protected receiver too, and is stated to be wrong more.
func withSecondLink(s *config.Scenario, wrong units.Decibel) *config.SimulatedLink {
	second := s.Links[0]
	second.Name, second.TX.X, second.RX.X = "second", 20, 21
	s.Links = append(s.Links, second)
	for _, losses := range []map[config.Path]units.Decibel{s.Zone.Losses.Known, s.TrueLosses} {
		losses[config.Path{From: "second", To: "second"}], losses[config.Path{From: "link", To: "second"}], losses[config.Path{From: "second", To: "link"}] = 20, 100, 100
	}
	s.Zone.Losses.Known[config.Path{From: "second", To: "laptop"}] = 60 + wrong
	s.TrueLosses[config.Path{From: "resident", To: "second"}], s.TrueLosses[config.Path{From: "resident", To: "second-tx"}] = 200, 200
	return &s.Links[1]
}

func TestALinkThatIsLostUnderAnotherIsNotVouchedFor(t *testing.T) {
	t.Parallel()
	// Once the primary user is on, it is too loud for anything to be measured.
	s := watched(t, "usrp", 0, "continuous", -45, `on = [["2 s", "1 h"]]`)
	s.Duration, withSecondLink(s, 5).MaxPower = 3*time.Second, -21
	s.Links[1].Weight = 100
	var last status.Protected
	if summary := watch(t, s, func(_ time.Duration, z *status.Zone) { last = z.Protected[0] }); summary.Violations > 0 || last.Basis != status.Unverified {
		t.Errorf("%+v, with %q", last, summary.Causes)
	}
}

func TestAHarmlessLinkIsClearedAndALoudOneIsNot(t *testing.T) {
	t.Parallel()
	for i, harmless := range []string{"link", "second"} {
		s := watched(t, "usrp", 14.5, "wifi", -65, "")
		withSecondLink(s, 14.5)
		s.TrueLosses[config.Path{From: harmless, To: "laptop"}], s.TrueLosses[config.Path{From: harmless, To: "watch"}] = 89, 89
		// Neither fits under the correction.
		s.Duration, s.Reaction, s.Zone.Solver.MinSINR = 9*time.Second, time.Second, 38
		if summary, _ := simulate(t, s); summary.Links[i].Rate == 0 {
			t.Errorf("%s: %+v", harmless, summary)
		}
	}
}

func TestALinkThatThePrecautionMutesFromNextDoorIsProbed(t *testing.T) {
	t.Parallel()
	s := watched(t, "usrp", 0, "wifi", -85, backup)
	s.Primaries[0].Band.Width *= 0.8
	s.Duration, s.Zone.Channels[1].Band.Center, s.Links[0].Home = 6*time.Second, 2437.8*units.MHz, "backup"
	s.Zone.Solver.MinSINR = 57 // it needs -3 dBm
	if summary, decisions := simulate(t, s); summary.Links[0].Rate == 0 || decisions[0].Changes[0].Action != status.Mute {
		t.Errorf("%+v, after %+v", summary.Links[0], decisions[0].Changes)
	}
}

func TestAMonitorOfTwoChannelsVouchesOnlyWhereItListens(t *testing.T) {
	t.Parallel()
	twoChannels := func(wrong units.Decibel, on string) *config.Scenario {
		s := watched(t, "usrp", 0, "beacons", -70, "on = "+on+backup)
		s.Zone.Channels[1].Protected, s.Primaries[0].Band = s.Zone.Channels[0].Protected, s.Zone.Channels[1].Band
		s.Duration, withSecondLink(s, wrong).Home, s.Zone.Solver.MoveMargin = 8*time.Second, "backup", 1
		return s
	}
	if summary, _ := simulate(t, twoChannels(0, `[["3 s", "1 h"]]`)); summary.Primaries[0].HarmedShare > 0 {
		t.Errorf("the channel that it is not on: %+v", summary)
	}

	s := twoChannels(15, `[["0 s", "1 h"]]`)
	s.Reaction = 5 * time.Second
	if summary, _ := simulate(t, s); !summary.Links[0].Transmitting || !summary.Links[1].Transmitting {
		t.Errorf("with a wrong loss there: %+v", summary)
	}

	// A link that is driven there waits for the monitor to follow it.
	s = twoChannels(0, `[["3.9 s", "1 h"]]`)
	camera := config.Primary{Name: "camera", Kind: "continuous", Band: s.Zone.Channels[0].Band, Position: units.Position{Y: 5}, On: []config.Span{{From: 4 * time.Second, To: time.Hour}}}
	s.Links, s.Primaries, s.Zone.Solver.MoveMargin = s.Links[:1], append(s.Primaries, camera), 0
	s.Zone.Losses.Known, s.TrueLosses = map[config.Path]units.Decibel{{From: "link", To: "link"}: 20}, map[config.Path]units.Decibel{{From: "resident", To: "link"}: 200, {From: "resident", To: "link-tx"}: 200}
	if summary, _ := simulate(t, s); summary.Primaries[0].HarmedShare > 0 || summary.Handovers == 0 {
		t.Errorf("after a move: %+v", summary)
	}
}
