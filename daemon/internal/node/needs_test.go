package node

import (
	"flag"
	"math/rand/v2"
	"slices"
	"sort"
	"testing"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/sdr/sim"
)

var fineness = flag.Int("fineness", 40, "beacon intervals are swept in steps of one part in so many")

// listening returns the times in the first minutes at which a running node hears its own channel.
func listening(r *rig) (spans []sim.Span) {
	s, info := r.report.Profile.Needs, r.node.device.radio.info
	for f := s.FrameAt(0); f.Start < 10*time.Minute; f = s.FrameAt(f.End) {
		switch from := f.Start + info.Timing.Restart; f.Kind {
		case protocol.BackupFrame:
		case protocol.CheckFrame:
			spans = append(spans, sim.Span{From: from, To: from + leastCheckTime})
		default:
			spans = append(spans, sim.Span{From: from, To: from + info.SampleRate.Duration(r.node.sensor.samples)})
		}
	}
	return spans
}

// detection returns how long it takes until a third of a 0.3 ms beacon is listened to.
func detection(spans []sim.Span, onset, interval time.Duration) time.Duration {
	const burst, enough = 300 * time.Microsecond, 100 * time.Microsecond
	for _, heard := range spans[sort.Search(len(spans), func(i int) bool { return spans[i].To > onset }):] {
		if after := roundUp(max(heard.From+enough-burst-onset, 0), interval); onset+after+enough <= heard.To {
			return after
		}
	}
	return sim.Forever
}

func TestNoBeaconIntervalOrPhaseHides(t *testing.T) {
	for _, profile := range []sim.Profile{sim.USRP, sim.HackRF} {
		spans, random := listening(newRig(t, profile).start()), rand.New(rand.NewPCG(1, 2))
		sweep := func(interval time.Duration, onsets int) (median, p99 time.Duration) {
			took := make([]time.Duration, onsets)
			for i := range took {
				took[i] = detection(spans, time.Duration(random.Int64N(int64(8*time.Minute))), interval)
			}
			slices.Sort(took)
			return took[onsets/2], took[onsets*99/100]
		}
		median, p99 := sweep(protocol.BeaconInterval, 2000)
		if median > 700*time.Millisecond || p99 > 2*time.Second {
			t.Errorf("%s: the usual beacons are heard after %v at the median, and %v in 99%%", profile, median, p99)
		}
		var worst float64
		for interval := 20 * time.Millisecond; interval <= time.Second; interval += interval / time.Duration(*fineness) {
			_, p99 := sweep(interval, 2000)
			if worst = max(worst, float64(p99)/float64(interval)); p99 > 60*interval {
				t.Errorf("%s: beacons every %v are heard after %v in 99%%", profile, interval, p99)
			}
		}
		t.Logf("%s: the usual beacons after %v and %v; any others within %.0f intervals", profile, median, p99, worst)
	}
}
