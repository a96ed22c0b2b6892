package analysis

import "math"

const (
	// edgeDepth is how far below its peak a burst ends, even if something weaker goes on: 14 dB.
	edgeDepth = 25
	// stepRatio is the least step in power that parts two touching bursts: 10 dB.
	stepRatio = 10
	// leakRatio is how far below a burst its transmitter's leakage lies, at least: 25 dB.
	leakRatio = 300
	// peakCells is the length over which a peak is averaged, and of the longest ramp.
	peakCells = 16
	// maxLevels bounds the nesting of weaker bursts beside stronger ones.
	maxLevels = 8
)

// bursts calls emit, in order, for each burst of within.
func (e *envelope) bursts(within span, levels int, emit func(span)) {
	for _, s := range e.detect(within, e.noise) {
		e.split(s, levels, emit)
	}
}

// split parts a busy span into its strong bursts and the weaker ones that touch them.
func (e *envelope) split(busy span, levels int, emit func(span)) {
	level := e.peak(busy) / edgeDepth / neutral
	var strong []span
	if level > e.noise && levels < maxLevels {
		strong = e.absorb(busy, e.detect(busy, level))
	}
	if len(strong) == 0 {
		emit(busy)
		return
	}
	before := span{busy.lo, busy.lo}
	for _, after := range append(strong, span{busy.hi, busy.hi}) {
		if weak := (span{before.hi, after.lo}); weak.len() > 0 && !e.skirt(before, weak, after) {
			e.bursts(weak, levels+1, emit)
		}
		if after.len() > 0 {
			emit(after)
		}
		before = after
	}
}

func (e *envelope) peak(s span) (peak float64) {
	width := min(peakCells, s.len())
	for lo := s.lo; lo < s.hi; lo += max(1, width/2) {
		from := min(lo, s.hi-width)
		peak = max(peak, e.mean(span{from, from + width}))
	}
	return peak
}

// absorb extends strong spans over the rest of busy wherever the step down is too small to be an edge.
func (e *envelope) absorb(busy span, strong []span) []span {
	joined := strong[:0]
	end, last := busy.lo, 0.0 // of the strong span before, and its power
	for _, s := range strong {
		weak, power := e.mean(span{end, s.lo}), e.mean(s)
		if len(joined) > 0 && weak*stepRatio > last {
			joined[len(joined)-1].hi = s.lo
		}
		switch {
		case weak*stepRatio <= power:
			joined = append(joined, s)
		case len(joined) > 0 && joined[len(joined)-1].hi == s.lo:
			joined[len(joined)-1].hi = s.hi
		default:
			joined = append(joined, span{end, s.hi})
		}
		end, last = s.hi, power
	}
	if len(joined) > 0 && e.mean(span{end, busy.hi})*stepRatio > last {
		joined[len(joined)-1].hi = busy.hi
	}
	return joined
}

// skirt reports whether a weak span is part of what the strong ones beside it do
// when they are off: a ramp, ringing, or carrier that leaks between pulses.
// At the end of a busy span, before or after is empty.
func (e *envelope) skirt(before, weak, after span) bool {
	if weak.len() < peakCells {
		return true
	}
	leak, longer := leakRatio*e.mean(weak), max(before.len(), after.len())
	if before.len() > 0 && after.len() > 0 {
		return leak < min(e.mean(before), e.mean(after)) && weak.len() < 8*longer
	}
	return leak < max(e.mean(before), e.mean(after)) && 4*weak.len() < longer
}

// edges returns a burst's first sample and the one after its last, counted from
// the stretch's start. An edge cell's amplitude tells how much of it the burst
// fills: its power would cut off a transmitter's ramp, and the amplitude errs
// outwards by four samples at most where there is none.
func (e *envelope) edges(s span) (start, end int64) {
	start, end = int64(s.lo)*cellSize, int64(s.hi)*cellSize
	if s.len() < 3 {
		return start, end
	}
	unfilled := func(edge int, inside span) int64 {
		return int64(math.Round(cellSize * (1 - math.Sqrt(min(1, float64(e.power[edge])/max(e.noise, e.mean(inside)))))))
	}
	if s.lo > 0 {
		start += unfilled(s.lo, span{s.lo + 1, min(s.hi-1, s.lo+1+blockCells)})
	}
	if s.hi < len(e.power) {
		end -= unfilled(s.hi-1, span{max(s.lo+1, s.hi-1-blockCells), s.hi - 1})
	}
	return start, end
}
