//go:build cgo

package soapy

import (
	"testing"
	"time"
)

// A stream is a driver in virtual time. It hands over batches of samples as they
// are complete, in reads that take cost each, and stalls at some of them.
type stream struct {
	backlog, read, batch, cost time.Duration
	stalls                     map[int]time.Duration
}

// firstAccepted returns how long after the start of a look its first sample was taken.
func (s stream) firstAccepted() (taken time.Duration, ok bool) {
	const start = time.Hour
	var p pace
	for i, now := 0, start; now < start+2*time.Second; i++ {
		offset, began := time.Duration(i)*s.read, now
		now = max(now+s.cost, start-s.backlog+roundUp(offset+s.read, s.batch)) + s.stalls[i]
		if p.caughtUp(began, now, s.read) {
			return offset - s.backlog, true
		}
	}
	return 0, false
}

func TestPaceAcceptsOnlyNewSamples(t *testing.T) {
	const us, ms = time.Microsecond, time.Millisecond
	for name, s := range map[string]stream{
		"a deep queue":             {backlog: time.Second, read: 4 * ms, batch: 4 * ms, cost: 20 * us},
		"small packets":            {backlog: 50 * ms, read: 100 * us, batch: 100 * us, cost: 5 * us},
		"batches of many reads":    {backlog: 200 * ms, read: 500 * us, batch: 64 * ms, cost: 5 * us},
		"a slow link":              {backlog: 100 * ms, read: 4 * ms, batch: 4 * ms, cost: 3 * ms},
		"a freeze in the backlog":  {backlog: time.Second, read: 4 * ms, batch: 4 * ms, cost: 20 * us, stalls: map[int]time.Duration{3: 300 * ms}},
		"a freeze on a slow link":  {backlog: 100 * ms, read: 4 * ms, batch: 4 * ms, cost: 2500 * us, stalls: map[int]time.Duration{2: 300 * ms}},
		"a host that is often off": {backlog: time.Second, read: ms, batch: ms, cost: 20 * us, stalls: map[int]time.Duration{0: 5 * ms, 20: 5 * ms, 40: 5 * ms, 60: 5 * ms, 80: 5 * ms}},
	} {
		if taken, ok := s.firstAccepted(); !ok || taken < 0 {
			t.Errorf("%s: the first sample is from %v after the start, and was found: %t", name, taken, ok)
		}
	}
	for _, block := range []time.Duration{200 * us, 4 * ms, 64 * ms} {
		for phase := range time.Duration(8) {
			s := stream{backlog: block * phase / 8, read: block, batch: block, cost: us}
			if taken, ok := s.firstAccepted(); !ok || taken < pacedTime/2 || taken > catchingUp(block) {
				t.Errorf("%+v: the first sample is from %v after the start, want at most %v", s, taken, catchingUp(block))
			}
		}
	}
}
