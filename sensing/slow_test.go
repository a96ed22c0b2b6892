//go:build slow

package sensing

import (
	"math"
	"testing"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/synth"
	"github.com/coexistd/coexistd/units"
)

func init() { exhaustive, wifiTrials = true, 1000 }

func TestFalseAlarmRateFarOutInTheTail(t *testing.T) {
	for _, c := range []struct {
		window     Window
		falseAlarm float64
		looks      int
	}{
		{Rectangular, 1e-2, 100_000}, {Hann, 1e-2, 100_000}, {BlackmanHarris, 1e-2, 100_000},
		{Hann, 1e-3, 300_000}, {Hann, 1e-4, 1_000_000},
	} {
		got := falseAlarms(t, Config{SampleRate: units.MHz, Window: c.window, FalseAlarm: c.falseAlarm}, 1000, c.looks)
		t.Logf("%v: set %g, measured %.3g in %d looks", c.window, c.falseAlarm, got, c.looks)
		if share := got / c.falseAlarm; share < 0.5 || share > 1.3 {
			t.Errorf("%v: measured %.2f times the set rate", c.window, share)
		}
	}
}

// Sixty looks a second from an 8-bit receiver whose noise swings by 2 dB in a day.
func TestDayWithoutAFalseAlarm(t *testing.T) {
	const looks = 60 * int(24*time.Hour/time.Second)
	r := daemonRig(t, units.MHz)
	artefacts := make(synth.Signal, 1000).AddTone(0, -33).AddTone(0.21, -50)
	s, block := make(synth.Signal, 1000), artefacts.As(iq.CS8)
	for i := range looks {
		center := home
		if i%20 == 0 {
			center = backup
		}
		copy(s, artefacts)
		s.AddNoise(r.random, -41+units.DBFS(math.Sin(2*math.Pi*float64(i)/float64(looks))))
		r.Begin(center)
		r.Add(iq.Encode(block, s))
		if look := r.Finish(r.channel(center)); look.Occupied {
			t.Fatalf("look %d: %+v", i, look)
		}
	}
}

func TestLoneTuningAcceptsOnlyASmallStep(t *testing.T) {
	for level, clears := range map[units.DBFS]bool{-42.5: true, -41: false} {
		r := daemonRig(t, units.MHz)
		r.hits(home, 50, r.white(8192, -45))
		risen := r.white(8192, level)
		if hits := r.hits(home, loneStepLooks, risen); hits != loneStepLooks {
			t.Errorf("at %v: only %d of the first %d looks are occupied", level, hits, loneStepLooks)
		}
		r.hits(home, stepLooks, risen)
		if cleared := r.hits(home, 10, risen) == 0; cleared != clears {
			t.Errorf("at %v: cleared is %v", level, cleared)
		}
	}
}

func TestConfusionTables(t *testing.T) {
	for _, rate := range []units.Hertz{2 * units.MHz, 4 * units.MHz, 10 * units.MHz, 20 * units.MHz} {
		confusionTable(t, rate, 200)
	}
}

// A link takes fewer looks than this in twenty minutes.
func TestHeadsetAlmostNeverOccupies(t *testing.T) {
	const looks = 100_000
	for _, center := range []units.Hertz{channel6, 2427e6} {
		heard, occupied := spurious(t, newRoom(roomRate, center, iq.CS16), roomWidth, time.Millisecond, looks)
		t.Logf("at %v: of %d looks, %d heard something and %d stayed occupied", center, looks, heard, occupied)
		if occupied > heard/2000 {
			t.Error("that is more than one in 2000")
		}
	}
}
