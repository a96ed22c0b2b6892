package node

import (
	"math"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/sensing"
)

const (
	// releaseChecks is how many checks in a row must hear nothing. One is proof
	// of absence, but for a beacon that was late or faded.
	releaseChecks = 2

	// A silence in which a run of hits would have had missedHits more is an absence, and no gap between slow beacons.
	missedHits = 6
	// More than trafficRate hits in a second of listening are traffic, which says nothing of the beacons.
	trafficRate = 25
	// slowestBeacons bounds the interval that is learnt, and gapMemory for how long.
	slowestBeacons = 1100 * time.Millisecond
	gapMemory      = 5 * time.Minute
	// certainty is the natural logarithm of the odds that a slow primary user must have gone: 22,000 to 1.
	certainty = 10
	// Fewer gaps than knownGaps may have been short visits, and call for less of it.
	knownGaps = 4

	// dutyWindow is the listening that the duty is a mean of, and leastDutyWindow the least that tells it.
	dutyWindow      = 2 * time.Second
	leastDutyWindow = 5 * time.Millisecond
)

// presence decides whether a primary user is on a channel: from its first hit,
// until there has been enough listening to be sure that it has gone.
//
// For beacons at the usual rate that is two checks. Slower ones slip between
// checks, and give themselves away by coming back. The listening that such gaps
// take is learnt, and the channel is then held until a gap is no longer a likely
// explanation of the silence.
type presence struct {
	// hysteresis keeps the configured release time, which is all that a zone without checks has.
	hysteresis *sensing.Occupancy
	occupied   bool

	// The run is the hits since a check last heard nothing, and the listening from the first of them to the last.
	runHits   int
	runLength time.Duration
	// Since the last hit there has been this much listening, with so many whole checks.
	silence     time.Duration
	cleanChecks int
	// checksNeeded is releaseChecks, or more where neighbours may hide a beacon.
	checksNeeded int

	// gap is the mean listening between two hits with a check between them, of which there have been gaps.
	gap     time.Duration
	gaps    int
	lastGap time.Duration

	// The primary user was on for the share duty of dutyOver.
	duty     float64
	dutyOver time.Duration
}

func newPresence(release time.Duration) presence {
	return presence{hysteresis: sensing.NewOccupancy(release), checksNeeded: releaseChecks}
}

// observe takes in a look. checks says whether the zone has any.
func (p *presence) observe(r reading, checks bool) {
	p.hysteresis.Observe(r.began, r.hit)
	if r.hit {
		p.noteHit(r)
	} else {
		p.silence += r.length
	}
	if p.occupied {
		p.dutyOver = min(p.dutyOver+r.length, max(dutyWindow, r.length))
		p.duty += (r.duty - p.duty) * float64(r.length) / float64(p.dutyOver)
	}
	p.review(checks)
}

// passCheck takes in a check that heard nothing.
func (p *presence) passCheck() {
	p.cleanChecks++
	p.review(true)
}

func (p *presence) noteHit(r reading) {
	if r.began-p.lastGap > gapMemory {
		p.gaps = 0
	}
	if p.cleanChecks > 0 {
		switch rate := p.runRate(); {
		case p.runHits == 0 || r.stray || rate > trafficRate:
		case p.silence > missedHits*slowestBeacons || rate*p.silence.Seconds() > missedHits:
			p.gaps = max(p.gaps-1, 0)
		default:
			p.gaps, p.lastGap = min(p.gaps+1, 16), r.began
			p.gap += (min(p.silence, slowestBeacons) - p.gap) / time.Duration(p.gaps)
		}
		p.runHits, p.runLength, p.silence = 0, 0, 0
	}
	if !p.occupied {
		p.occupied, p.dutyOver = true, 0
	}
	p.runHits++
	p.runLength += p.silence + r.length
	p.silence, p.cleanChecks = 0, 0
}

func (p *presence) review(checks bool) {
	gone := p.cleanChecks >= p.checksNeeded && (p.gaps == 0 || p.oddsOfDeparture() >= certainty*float64(min(p.gaps, knownGaps))/knownGaps)
	p.occupied = p.hysteresis.Occupied() || p.occupied && checks && !gone
}

// oddsOfDeparture weighs two accounts of the last run and the silence after it:
// a primary user that sent at the run's rate and has left, and the slow one that
// was learnt, still there. It returns the logarithm of their Poisson likelihoods' ratio.
func (p *presence) oddsOfDeparture() float64 {
	// A few gaps may have been short by chance.
	gap := min(p.gap.Seconds()*(1+2/float64(p.gaps)), slowestBeacons.Seconds())
	odds := p.silence.Seconds() / gap
	if rate := p.runRate(); rate*gap > 1 && (rate < trafficRate || p.gaps < knownGaps/2) {
		hits := float64(p.runHits - 1)
		odds += hits * (math.Log(rate*gap) - 1 + 1/(rate*gap))
	}
	return odds
}

// runRate returns the last run's hits in a second of listening. One beacon may
// straddle two looks, so no run is taken to be shorter than a usual interval.
func (p *presence) runRate() float64 {
	return float64(p.runHits-1) / max(p.runLength, protocol.BeaconInterval).Seconds()
}

// estimatedDuty is zero while the channel is clear, and until it can be told.
func (p *presence) estimatedDuty() float64 {
	if !p.occupied || p.dutyOver < leastDutyWindow {
		return 0
	}
	return min(max(p.duty, 0), 1)
}
