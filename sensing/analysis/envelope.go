package analysis

import "math"

// An envelope is the power of each cell of a stretch, without the DC offset.
type envelope struct {
	power []float32
	noise float64 // the level that thresholds are set from
	shape float64 // of the noise; see tally.shape
}

// A span is the cells from lo up to, but without, hi.
type span struct{ lo, hi int }

func (s span) len() int { return s.hi - s.lo }

// Cells are scored by the log-likelihood ratio between noise and a signal that
// makes the power five times as high. The score is zero at neutral times the
// noise, 3 dB up: a burst is a signal that is at least as strong as the noise.
const (
	slope   = 1 - 1.0/5
	neutral = 1.6094 / slope // ln 5 / slope
	// burstScore is the least score of a burst; noise reaches it about once in e^40 cells.
	burstScore = 40
	// gapScore is the least score of a gap: as noise against a weak signal, and
	// then as a gap against a fade of the signal around it.
	gapScore = 20
	// shortestGap is the cells of noise that end a strong signal, whatever they score.
	shortestGap = 2
)

// detect returns the spans of within that stand above a level, by Page's
// cumulative sum: each runs from a low of the sum to the next high.
func (e *envelope) detect(within span, level float64) (found []span) {
	gain, cost := e.shape*slope/level, e.shape*slope*neutral
	current, sum, best, gap := span{within.lo, within.lo}, 0.0, 0.0, 0.0
	for i := within.lo; i < within.hi; i++ {
		// The cap keeps a strong burst from drowning the sum's precision.
		sum += min(gain*float64(e.power[i])-cost, 10*burstScore)
		if sum > best {
			best, current.hi, gap = sum, i+1, gapScore
			if float64(max(e.power[i], e.power[max(within.lo, i-1)])) > stepRatio*level {
				gap = min(gap, shortestGap*(cost-gain*level))
			}
		}
		if sum <= 0 || sum < best-gap || i == within.hi-1 {
			if best >= burstScore {
				found = append(found, current)
			}
			current, sum, best = span{i + 1, i + 1}, 0, 0
		}
	}
	return e.bridge(found)
}

// bridge joins spans whose gap is no more than a fade of the signal itself.
func (e *envelope) bridge(spans []span) []span {
	joined := spans[:0]
	var last span
	final := 0 // joined spans that nothing later may be joined to
	for _, next := range spans {
		// Carriers do not fade, however ragged the train of pulses that they belong to.
		if len(joined) > 0 && e.carrier(last) && e.carrier(next) && !e.fade(last, next) {
			final = len(joined)
		}
		last = next
		for len(joined) > final && e.fade(joined[len(joined)-1], next) {
			next.lo, joined = joined[len(joined)-1].lo, joined[:len(joined)-1]
		}
		joined = append(joined, next)
	}
	return joined
}

// carrier reports whether a span is strong, and as steady as a carrier or a wideband signal.
func (e *envelope) carrier(s span) bool {
	s.hi = min(s.hi, s.lo+nearCells)
	return s.len() >= 6 && e.mean(s) > 2*neutral*e.noise && e.steadiness(s) >= cellSize/2
}

// nearCells is how much of a span shows what its signal is like at one end.
const nearCells = 256

// fade reports whether the signal on either side of a gap could have sunk that low for that long.
func (e *envelope) fade(before, after span) bool {
	gap := span{before.hi, after.lo}
	if gap.len() > 4*nearCells {
		return false
	}
	// A fade slopes in and out; only a transmitter that is keyed drops 20 dB within two cells.
	rim := min(e.mean(span{max(before.lo, before.hi-3), before.hi}), e.mean(span{after.lo, min(after.hi, after.lo+3)}))
	if rim > 100*max(e.mean(gap), e.noise) {
		return false
	}
	before.lo, after.hi = max(before.lo, before.hi-nearCells), min(after.hi, after.lo+nearCells)
	longer := before
	if after.len() > before.len() {
		longer = after
	}
	depth := min(1, max(e.mean(gap), e.noise)/e.mean(longer))
	return float64(gap.len())*e.steadiness(longer)*(depth-1-math.Log(depth)) < gapScore
}

func (e *envelope) mean(s span) float64 {
	sum := 0.0
	for _, p := range e.power[s.lo:s.hi] {
		sum += float64(p)
	}
	return sum / float64(max(1, s.len()))
}

// steadiness returns how many independent values a cell of a signal is worth.
// For two gamma variates of shape k, ((a-b)/(a+b))² has the mean 1/(2k+1), and
// unlike a variance it is not thrown by a step. A narrow signal's fades outlast
// a cell, so it is measured over several lengths.
func (e *envelope) steadiness(s span) float64 {
	s = span{s.lo + 1, s.hi - 1} // the signal fills only part of the cells at its edges
	least := float64(cellSize)
	for width := 1; 3*width <= s.len() && width <= 16; width *= 2 {
		var squares, n float64
		for lo := s.lo; lo+2*width <= s.hi; lo += width {
			a, b := e.mean(span{lo, lo + width})+e.noise, e.mean(span{lo + width, lo + 2*width})+e.noise
			squares, n = squares+(a-b)*(a-b)/((a+b)*(a+b)), n+1
		}
		least = min(least, (n/squares-1)/2/float64(width))
	}
	return least
}
