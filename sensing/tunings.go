package sensing

import (
	"cmp"
	"math"
	"slices"

	"github.com/coexistd/coexistd/units"
)

const (
	// maxTunings bounds memory in a sweep; the tuning unused for longest is forgotten.
	maxTunings = 256
	// staleLooks is how many looks elsewhere make a tuning too old to be evidence.
	staleLooks = 1 << 14
	// A receiver's noise differs between two tunings by at most tuningSpread,
	// plus tuningSlope for each octave between them.
	tuningSpread units.Decibel = 3
	tuningSlope  units.Decibel = 20
)

// A tuning is what is remembered of one center frequency.
type tuning struct {
	center     units.Hertz
	floor      *floor
	calibrated bool    // the floor started from known noise
	most       float64 // the most that the whole-band noise can be
	lowest     float64 // the lowest that the floor has been
	latest     float64 // the last look's power
	seen       int     // the number of that look
	dropouts   int
	steady     int  // looks for which a rise has stood still
	stepped    bool // a rise has been put down to the receiver
}

// tunings are all that one receiver has seen, each of them evidence on the others.
type tunings struct {
	all           []*tuning
	looks         int
	firstDropouts int // dropouts at tunings that have no floor yet
}

func (ts *tunings) find(center units.Hertz) *tuning {
	for _, t := range ts.all {
		if t.center == center {
			return t
		}
	}
	return nil
}

func (ts *tunings) add(center units.Hertz, f *floor) *tuning {
	if len(ts.all) == maxTunings {
		oldest := slices.MinFunc(ts.all, func(a, b *tuning) int { return cmp.Compare(a.seen, b.seen) })
		ts.all = slices.DeleteFunc(ts.all, func(t *tuning) bool { return t == oldest })
	}
	t := &tuning{center: center, floor: f, lowest: f.whole.power, latest: f.whole.power}
	ts.all = append(ts.all, t)
	return t
}

// touch records that a tuning's floor has been updated.
func (ts *tunings) touch(t *tuning, leastNoise float64) {
	ts.looks++
	t.seen = ts.looks
	t.most = max(leastNoise, t.floor.level()) * (1 + 3*math.Sqrt(t.floor.whole.floorError))
	t.lowest = min(t.lowest, t.floor.whole.power)
}

func (ts *tunings) fresh(t *tuning) bool { return ts.looks-t.seen < staleLooks }

// limitAt returns the most whole-band noise at center that the other tunings allow.
func (ts *tunings) limitAt(center units.Hertz) float64 {
	limit := math.Inf(1)
	for _, t := range ts.all {
		if t.center == center || !ts.fresh(t) || t.most >= limit || !(t.center > 0 && center > 0) {
			continue
		}
		octaves := units.Decibel(math.Abs(math.Log2(float64(center / t.center))))
		limit = min(limit, t.most*(tuningSpread+tuningSlope*octaves).Ratio())
	}
	return limit
}

// witnesses counts the other tunings that have risen by at least half as many
// decibels, and those that have not. One that holds a strong signal cannot tell.
func (ts *tunings) witnesses(of *tuning, rise float64) (risen, level int) {
	for _, t := range ts.all {
		switch {
		case t == of || !ts.fresh(t) || t.latest > maxStep*t.lowest:
		case t.latest >= t.lowest*math.Sqrt(rise):
			risen++
		default:
			level++
		}
	}
	return risen, level
}
