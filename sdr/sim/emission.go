package sim

import (
	"math"
	"slices"
	"sort"
	"time"

	"github.com/coexistd/coexistd/units"
)

// silenceStride is the stride of the search for pauses in a waveform. Twice
// as many zeros in a row are always found.
const silenceStride = 32

// A carrier is the state of a keyed transmitter.
type carrier struct {
	// band is centered on the tuner, and as wide as the referee takes the signal to be.
	band units.Band
	// channel indexes the scene's channels, or is noChannel.
	channel int
	// fullScale is the output power of a 0 dBFS signal at the gain in use.
	fullScale units.Watt
}

// A piece is the samples from first up to end, radiated at one gain and frequency.
// It never crosses a multiple of chunk, so it never wraps round the ring.
type piece struct {
	first, end int64
	carrier
	reading
}

// An emission is what one radio has radiated lately, and what it has queued.
type emission struct {
	grid grid
	// pieces are in order, with silence between them.
	pieces []piece
	// ring holds sample i at i modulo its length, a power of two.
	ring []complex64
}

// add queues samples, which must not cross a multiple of chunk, from index first on.
func (e *emission) add(first int64, samples []complex64, c carrier, l *level) {
	for len(samples) > 0 {
		from, to := nextSignal(samples)
		if from == to {
			return
		}
		p := piece{first: first + int64(from), end: first + int64(to), carrier: c}
		e.reserve(p)
		kept := e.samples(p)
		copy(kept, samples[from:to])
		if sum := saturate(kept); sum > 0 {
			// A signal narrower than the sample rate has that many fewer independent samples.
			n := float64(len(kept))
			p.reading = l.add(sum/n, n*float64(c.band.Width)/float64(e.grid))
			e.pieces = append(e.pieces, p)
		}
		first, samples = p.end, samples[to:]
	}
}

// nextSignal finds the first stretch of samples that lies between silences.
func nextSignal(samples []complex64) (from, to int) {
	for from < len(samples) && samples[from] == 0 {
		from++
	}
	to = len(samples)
	for i := from; i+silenceStride <= to; i += silenceStride {
		if samples[i] == 0 && energy(samples[i:i+silenceStride]) == 0 {
			to = max(i, from+1)
		}
	}
	for to > from && samples[to-1] == 0 {
		to--
	}
	return from, to
}

func (e *emission) samples(p piece) []complex64 {
	return e.ring[p.first&int64(len(e.ring)-1):][:p.end-p.first]
}

// reserve grows the ring until next fits behind the pieces that are kept.
func (e *emission) reserve(next piece) {
	size := max(len(e.ring), 4*chunk)
	for len(e.pieces) > 0 && int64(size) < next.end-e.pieces[0].first {
		size *= 2
	}
	if size == len(e.ring) {
		return
	}
	old := *e
	e.ring = make([]complex64, size)
	for _, p := range e.pieces {
		copy(e.samples(p), old.samples(p))
	}
}

// after returns the pieces that end after t.
func (e *emission) after(t time.Duration) []piece {
	return e.pieces[sort.Search(len(e.pieces), func(i int) bool { return e.grid.time(e.pieces[i].end) > t }):]
}

// split makes index a border between pieces, and returns how many lie before it.
func (e *emission) split(index int64) int {
	i := sort.Search(len(e.pieces), func(i int) bool { return e.pieces[i].end > index })
	if i == len(e.pieces) || e.pieces[i].first >= index {
		return i
	}
	e.pieces = slices.Insert(e.pieces, i, e.pieces[i])
	e.pieces[i].end, e.pieces[i+1].first = index, index
	return i + 1
}

// erase silences the samples from first up to end.
func (e *emission) erase(first, end int64) {
	if first < end {
		i, j := e.split(first), e.split(end)
		e.pieces = slices.Delete(e.pieces, i, j)
	}
}

// setFullScale changes the gain of the samples from first on.
func (e *emission) setFullScale(first int64, fullScale units.Watt) {
	for i := e.split(first); i < len(e.pieces); i++ {
		e.pieces[i].fullScale = fullScale
	}
}

// band returns all the frequencies that a piece's samples can hold.
func (e *emission) band(p *piece) units.Band {
	return units.Band{Center: p.band.Center, Width: units.Hertz(e.grid)}
}

// reaches reports whether a receiver in a band would hear any of the pieces.
func (e *emission) reaches(band units.Band) bool {
	for i := range e.pieces {
		if e.band(&e.pieces[i]).Overlap(band) > 0 {
			return true
		}
	}
	return false
}

// forget drops the pieces that ended by t.
func (e *emission) forget(t time.Duration) {
	e.pieces = slices.Delete(e.pieces, 0, len(e.pieces)-len(e.after(t)))
}

const (
	// levelWindow is how many independent samples a level averages.
	levelWindow = 1 << 17
	// doubt is the number of standard deviations that chance is allowed.
	doubt = 6
)

// A level tracks the mean square of a waveform. It is apart from the gain,
// which is known exactly, so it carries on across bursts and gain changes.
type level struct{ mean, count float64 }

// A reading is a waveform's mean square, and the least that it can well be.
type reading struct{ mean, least float64 }

// add takes in the mean square of n independent samples. If chance cannot
// explain it, the waveform has changed and the average starts again.
func (l *level) add(meanSquare, n float64) reading {
	if l.count > 0 {
		spread := math.Sqrt(1/n + 1/l.count)
		if ratio := meanSquare / l.mean; ratio > stray(doubt*spread) || ratio < stray(-doubt*spread) {
			l.count = 0
		}
	}
	l.count = min(l.count+n, levelWindow)
	l.mean += (meanSquare - l.mean) * (n / l.count)
	return reading{l.mean, l.mean / stray(doubt/math.Sqrt(l.count))}
}

// stray returns the factor by which the mean square of n Gaussian samples is
// off at z standard deviations, given z/√n. It is the Wilson-Hilferty
// approximation, whose cube root of a χ² variable is normal.
func stray(deviation float64) float64 {
	root := 1 + deviation/3
	return root * root * root
}
