package node

import (
	"cmp"
	"fmt"
	"time"

	"github.com/coexistd/coexistd/sdr"
)

const (
	// A check listens for checkTime, which leaves room for a beacon that is
	// late, and counts once it has listened for leastCheckTime.
	checkTime      = 105 * time.Millisecond
	leastCheckTime = 103 * time.Millisecond
	// checkStride is the least signal that is judged at once. In between, the node attends to its Grants.
	checkStride = 5 * time.Millisecond
)

// checkSamples returns the length of a check at one tuning. A radio that
// delivers large blocks is not made to wait for one more than it must.
func checkSamples(info sdr.Info) int {
	wanted := info.SampleRate.Samples(checkTime)
	return max(wanted-wanted%info.Timing.RXBlock, info.SampleRate.Samples(leastCheckTime))
}

// check listens to a channel without a break for longer than a beacon interval.
// If it hears nothing, no access point is there, whether or not our own links
// were silent. proceed is called as it goes, and may end it early.
func (s *sensor) check(ch *channel, quiet func() bool, proceed func() (bool, error)) error {
	ch.triedAt = s.Now()
	clean := true
	for i := range ch.hops {
		passed, goOn, err := s.checkHop(ch, i, quiet, proceed)
		if err != nil {
			return fmt.Errorf("checking %q: %w", ch.Name, err)
		}
		if clean = clean && passed; !goOn && (i < len(ch.hops)-1 || !passed) {
			return s.radio.Rest()
		}
	}
	if clean && ch.seen {
		occupied := ch.occupied
		ch.checked, ch.checkedAt = true, s.Now()
		ch.counters.Checks++
		ch.passCheck()
		s.heard(ch, ch.heardUntil, cmp.Or(s.noteChange(ch, occupied), checked))
	}
	if len(ch.hops) > 1 {
		// The first hop was heard too long ago for a burst to follow.
		return s.look(ch, s.samples, quiet)
	}
	return s.radio.Rest()
}

// checkHop reports whether one hop passed, and whether there is any use in going on to the next.
func (s *sensor) checkHop(ch *channel, i int, quiet func() bool, proceed func() (bool, error)) (passed, goOn bool, err error) {
	info, hop, frame := s.radio.info, ch.hops[i], s.detector.FFTSize()
	if err := s.radio.listenOn(ch, hop); err != nil {
		return false, false, err
	}
	least, total := roundUp(info.SampleRate.Samples(leastCheckTime), frame), checkSamples(info)
	stride, spoilt := roundUp(max(s.samples, info.SampleRate.Samples(checkStride)), frame), false
	for heard := 0; heard < least || total-heard >= frame; {
		// One stride ends where the check starts to count, so that a late end does not void it.
		count := min(stride, least-heard)
		if heard >= least {
			count = total - heard
		}
		r := reading{began: s.Now(), length: info.SampleRate.Duration(count)}
		unbroken, err := s.capture(hop.Center, count, true)
		if r.quiet = quiet(); err == nil {
			err = s.judge(ch, i, &r)
		}
		if err != nil {
			return false, false, err
		}
		if heard >= least && r.hit && !r.quiet {
			return !spoilt, false, nil
		}
		s.record(ch, r, len(ch.hops) == 1)
		heard, spoilt = heard+count, spoilt || r.hit || !unbroken || s.deafness.suspicious()
		if goOn, err = proceed(); err != nil || !goOn || spoilt && !r.quiet {
			return !spoilt && heard >= least, false, err
		}
	}
	return !spoilt, true, nil
}
