package daemon

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/units"
)

func TestAnIdleAccessPointIsHeardHeldAndReleased(t *testing.T) {
	t.Parallel()
	for _, radio := range bothRadios {
		var detections, releases []float64
		for seed := range effort[uint64](4, 500) {
			s, random := room(t, radio, accessPoint+backup), rand.New(rand.NewPCG(seed, 0))
			// Staying is worth more than a move to a backup this narrow.
			s.Zone.Channels[1].Band.Width /= 8
			from := seconds(1 + 26*random.Float64()*effort(0.1, 1))
			to := from + seconds(5+2*random.Float64())
			s.Seed, s.Duration, s.Primaries[0].On = seed, to+5*time.Second, []config.Span{{From: from, To: to}}
			summary, decisions := simulate(t, s)
			p, raised := summary.Primaries[0], firstAt(decisions, status.Raise, from)
			if p.Heard != 1 || p.UnsafeOnceHeard > 0 || raised < to.Seconds() || raised > to.Seconds()+5 {
				t.Fatalf("%s, seed %d: on from %v to %v, power back at %.2f s: %+v", radio, seed, from, to, raised, p)
			}
			detections, releases = append(detections, float64(*p.FirstDetection)), append(releases, raised-to.Seconds())
		}
		slices.Sort(detections)
		median, worst := detections[len(detections)/2], slices.Max(detections)
		t.Logf("%s, %d onsets: heard after %.2f s at the median and %.2f s at worst; power back after %.2f s at worst", radio, len(detections), median, worst, slices.Max(releases))
		if worst > 2 || thorough && median > 0.7 {
			t.Errorf("%s: too slow", radio)
		}
	}
}

func TestAnAccessPointIsHeldAsItGoesIdleAndWhileItDefers(t *testing.T) {
	t.Parallel()
	for _, radio := range bothRadios {
		for _, keys := range []string{
			`load = 0.8` + "\n" + `busy = [["2 s", "4 s"], ["12 s", "13 s"]]`,
			`jitter = "5 ms"`,
			`carrier_sense = "-100 dBm"`,
		} {
			s := room(t, radio, accessPoint+keys)
			s.Duration, s.Primaries[0].On = effort(20*time.Second, time.Hour), []config.Span{{From: 2 * time.Second, To: 2 * time.Hour}}
			summary, _ := simulate(t, s)
			if p := summary.Primaries[0]; p.Heard != 1 || p.UnsafeOnceHeard > 0 || summary.Links[0].AirShare < 0.65 {
				t.Errorf("%s, %s: %+v, %+v", radio, keys, p, summary.Links)
			}
		}
	}
}

func TestSlowBeaconsAreLearntAndHeld(t *testing.T) {
	t.Parallel()
	for _, radio := range bothRadios {
		for _, interval := range effort([]float64{0.3072}, []float64{0.12, 0.2048, 0.3072, 0.5, 0.75, 1}) {
			s := room(t, radio, accessPoint)
			s.Duration, s.Primaries[0].Interval = effort(time.Minute, time.Hour), seconds(interval)
			s.Primaries[0].On = []config.Span{{From: time.Second, To: s.Duration}}
			var late int
			summary := watch(t, s, func(now time.Duration, z *status.Zone) {
				if now > seconds(100*interval) && !z.Protected[0].Active {
					late++
				}
			})
			p := summary.Primaries[0]
			t.Logf("%s, every %v s: %.3f%% of its stay unsafe once heard", radio, interval, 100*p.UnsafeOnceHeard)
			if share := 0.1 * float64(late) / s.Duration.Seconds(); p.Heard != 1 || share > 0.002 {
				t.Errorf("%s, every %v s: released for %.2f%% of the time after its first 100 beacons", radio, interval, 100*share)
			}
		}
	}
}

func TestPowerComesBackAfterEachOfManyVisits(t *testing.T) {
	t.Parallel()
	s := room(t, "usrp", accessPoint)
	s.Duration, s.Primaries[0].On = time.Minute, nil
	for from := time.Second; from < 50*time.Second; from += 12 * time.Second {
		s.Primaries[0].On = append(s.Primaries[0].On, config.Span{From: from, To: from + 6*time.Second})
	}
	_, decisions := simulate(t, s)
	for _, on := range s.Primaries[0].On {
		if raised := firstAt(decisions, status.Raise, on.From); raised < on.To.Seconds() || raised > on.To.Seconds()+5 {
			t.Errorf("it left at %v, and power was back at %.1f s", on.To, raised)
		}
	}
}

func TestNoLinkStartsOnOrMovesToAnIdleAccessPoint(t *testing.T) {
	t.Parallel()
	const camera = `
		[[primary]]
		name = "camera"
		kind = "continuous"
		channel = "home"
		position = ["0 m", "5 m"]
		power = "0 dBm"
		on = [["4 s", "1 h"]]
	`
	for _, radio := range bothRadios {
		for seed := range effort[uint64](3, 60) {
			s := room(t, radio, accessPoint)
			s.Seed, s.Duration, s.Primaries[0].On = seed, 4*time.Second, []config.Span{{From: time.Duration(seed) * time.Millisecond, To: time.Hour}}
			if summary, _ := simulate(t, s); summary.Primaries[0].HarmedShare > 0 || !summary.Links[0].Transmitting {
				t.Errorf("%s, seed %d, at the start: %+v", radio, seed, summary.Primaries[0])
			}

			// It comes to the backup after that was checked, and well before the link is driven there.
			s = room(t, radio, accessPoint+backup+camera)
			s.Seed, s.Duration, s.Primaries[0].Band = seed, 8*time.Second, s.Zone.Channels[1].Band
			s.Primaries[0].On = []config.Span{{From: seconds(1.95 + float64(seed)/1000), To: time.Hour}}
			if summary, _ := simulate(t, s); summary.Primaries[0].HarmedShare > 0 || summary.Links[0].Transmitting {
				t.Errorf("%s, seed %d, on the backup: %+v", radio, seed, summary)
			}
		}
	}
}

func TestTheRefereeNamesAnAccessPointThatNobodyHears(t *testing.T) {
	t.Parallel()
	s := room(t, "usrp", accessPoint)
	s.Duration, s.Primaries[0].Power = 5*time.Second, -70
	summary := watch(t, s, func(time.Duration, *status.Zone) {})
	if p := summary.Primaries[0]; summary.Violations == 0 || !strings.HasPrefix(summary.Causes[0], "no node heard access-point") || p.HarmedShare < 0.7 || p.FirstDetection != nil {
		t.Errorf("%+v", summary)
	}
}

func TestTheFiguresAreThoseOfTheAir(t *testing.T) {
	t.Parallel()
	for _, radio := range bothRadios {
		s := room(t, radio, accessPoint+"load = 0.3")
		s.Duration = 20 * time.Second
		var last *status.Zone
		summary := watch(t, s, func(_ time.Duration, z *status.Zone) { last = z })
		ch, l := last.Channels[0], summary.Links[0]
		if math.Abs(ch.Duty-0.3) > 0.06 || ch.Listened < 0.1 || ch.Listened > 0.2 || math.Abs(float64(l.NetRate/l.Rate)-l.AirShare) > 0.025 {
			t.Errorf("%s: duty %v, listened %v, %+v", radio, ch.Duty, ch.Listened, l)
		}
	}
}

func TestSlowBeaconsAreHeldAfterTraffic(t *testing.T) {
	t.Parallel()
	for _, radio := range bothRadios {
		s := room(t, radio, accessPoint+`interval = "400 ms"`+"\n"+`load = 0.5`+"\n"+`busy = [["40 s", "41 s"], ["48 s", "49 s"]]`)
		s.Duration = 58 * time.Second
		watch(t, s, func(now time.Duration, z *status.Zone) {
			if now > 40*time.Second && !z.Protected[0].Active {
				t.Fatalf("%s: released at %v", radio, now)
			}
		})
	}
}

func TestShortVisitsAreNotTakenForSlowBeacons(t *testing.T) {
	t.Parallel()
	for _, radio := range bothRadios {
		s := room(t, radio, accessPoint+`on = [["2 s", "5 s"], ["14 s", "17 s"], ["24 s", "27 s"]]`)
		s.Duration = 32 * time.Second
		if summary, _ := simulate(t, s); summary.Links[0].Power != 0 {
			t.Errorf("%s: %+v", radio, summary.Links[0])
		}
	}
}

func TestLeakageIsKeptDownBeforeAPrimaryUserComesNextDoor(t *testing.T) {
	t.Parallel()
	s := room(t, "usrp", accessPoint+`on = [["2 s", "1 h"]]`+backup)
	s.Zone.Channels[1].Band.Center, s.Zone.Channels[1].Protected = 2437.8*units.MHz, s.Zone.Channels[0].Protected
	s.Primaries[0].Band = units.Band{Center: 2437.8 * units.MHz, Width: 600 * units.KHz}
	s.Duration, s.Links[0].MaxPower = 4*time.Second, 5
	if summary, _ := simulate(t, s); summary.Primaries[0].HarmedShare > 0 || summary.Links[0].Power != -0.25 || summary.Handovers > 0 {
		t.Errorf("%+v", summary)
	}
}
