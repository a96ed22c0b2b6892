package protocol

import (
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

const ms = time.Millisecond

var fast = Schedule{
	Period: 19 * ms, Look: 1500 * time.Microsecond, Retune: ms, LongEvery: 17,
	Cycle: Cycle{Check: 106 * ms, Stagger: ms, VisitEvery: 52, BackupEvery: 3},
}

// Hosts of different releases must find the same frames, or they would take each other for a primary user.
func TestTheFramesAreFixed(t *testing.T) {
	hash := fnv.New64a()
	for f := fast.FrameAt(-time.Minute); f.Start < time.Minute; f = fast.FrameAt(f.End) {
		_, _ = fmt.Fprintln(hash, int(f.Kind), int64(f.Start), int64(f.QuietEnd), int64(f.End))
	}
	if got := hash.Sum64(); got != 0x698621c3fe2eecae {
		t.Errorf("the frames have changed, to %#x", got)
	}

	old := Schedule{Period: 17 * ms, Look: 2 * ms, Retune: ms, LongEvery: 16}
	if got, want := old.FrameAt(280*ms), (Frame{VisitFrame, 272 * ms, 278 * ms, 289 * ms, 16}); got != want {
		t.Errorf("without a cycle: got %+v, want %+v", got, want)
	}
}

func TestFramesFollowEachOtherAndChecksComeInTime(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	upTo := func(d time.Duration) time.Duration { return 1 + time.Duration(random.Int64N(int64(d))) }
	for range 300 {
		s := Schedule{}.Join(Schedule{
			Period: 5*ms + upTo(300*ms), Look: upTo(30 * ms), Retune: upTo(20 * ms), LongEvery: 2,
			Cycle: Cycle{Check: 105*ms + upTo(500*ms), Stagger: upTo(20 * ms), VisitEvery: random.Int64N(5), BackupEvery: random.Int64N(4), FarRetune: upTo(200 * ms)},
		})
		first := s.FrameAt(upTo(1000 * time.Hour))
		f, lastCheck, quiet := first, time.Duration(0), time.Duration(0)
		for f.Start < first.Start+42*s.CycleTime() {
			next := s.FrameAt(f.End)
			if next.Start != f.End || s.FrameAt(f.End-1) != f || f.QuietEnd > f.End || f.End-f.QuietEnd > s.Period-s.Look {
				t.Fatalf("%+v: %+v, and then %+v", s, f, next)
			}
			if f.Kind == CheckFrame {
				if lastCheck != 0 && f.Start-lastCheck >= s.ClearanceLife() {
					t.Fatalf("%+v: checks %v apart", s, f.Start-lastCheck)
				}
				lastCheck = f.Start
			}
			f, quiet = next, quiet+f.QuietEnd-f.Start
		}
		if share := 1 - float64(quiet)/float64(f.Start-first.Start); math.Abs(share-s.AirShare(0)) > 0.03 {
			t.Errorf("%+v: %.3f of the time is free, and AirShare says %.3f", s, share, s.AirShare(0))
		}
	}
}

func TestOneOldHostTakesTheChecksAway(t *testing.T) {
	old := Schedule{Period: 17 * ms, Look: 2 * ms, Retune: ms, LongEvery: 16}
	if fast.Join(old).Checks() || old.Join(fast).Checks() || old.Join(fast).Join(fast).Checks() || !(Schedule{}).Join(fast).Checks() {
		t.Error("it would transmit through them")
	}
}
