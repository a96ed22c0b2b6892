package modulation

import (
	"math"
	"math/cmplx"

	"github.com/coexistd/coexistd/units"
)

// Every OFDM frame of 802.11 has the same long training field: two periods of known
// subcarriers. The SIGNAL symbol follows, with the same subcarriers in BPSK. Any few
// of them show that, so even a narrow view of a short frame can be recognised.

const (
	// Subcarrier is the distance between two of 802.11's.
	Subcarrier = 312.5 * units.KHz
	// PreambleRate is the least sample rate that Signal.Preamble needs.
	PreambleRate = units.Hertz(period) * Subcarrier
	// PreambleWidth is the most of a frame that it reads. Over more, echoes would turn the subcarriers against each other.
	PreambleWidth = 12 * Subcarrier

	// longTraining is the signs of the subcarriers from -outermost on.
	longTraining = "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++"
	outermost    = len(longTraining) / 2
	// leastSubcarriers keeps a tone or two from matching a corner of the field.
	leastSubcarriers = 4
	mostSubcarriers  = int(PreambleWidth/Subcarrier) + 1

	// These are in samples at PreambleRate, from the start of the field's first period. Each
	// window starts halfway through a guard interval, to keep clear of the symbols on both sides.
	period       = len(roots)
	firstWindow  = -period / 4
	secondWindow = firstWindow + period
	signalWindow = 2*period + period/8
)

// Preamble returns the evidence that a long training field and a SIGNAL symbol
// lie somewhere in the signal, by the subcarriers within a width around 0 Hz.
func (s Signal) Preamble(width units.Hertz) float64 {
	x := s.resampled(PreambleRate)
	reach := float64(min(width, PreambleWidth)/Subcarrier) / 2
	best := 0.0
	for at := -firstWindow; at+signalWindow+period <= len(x); at++ {
		// The field repeats itself. The phase that it gains meanwhile says where the subcarriers lie.
		var echo complex64
		var energy float32
		for i := at + firstWindow; i < at+secondWindow; i++ {
			echo, energy = echo+against(x[i+period], x[i]), energy+norm(x[i])+norm(x[i+period])
		}
		if !(size(echo) > 0.2*float64(energy)) {
			continue
		}
		offset := cmplx.Phase(complex128(echo)) / (2 * math.Pi)
		var room [mostSubcarriers]subcarrier
		seen := room[:0]
		for k := math.Ceil(-reach - offset); k+offset <= reach; k++ {
			seen = append(seen, readSubcarrier(x, at, k+offset))
		}
		// The view may lie anywhere in the channel.
		for first := leastSubcarriers - len(seen); first+leastSubcarriers <= len(longTraining); first++ {
			best = max(best, matchTraining(seen[max(0, -first):min(len(seen), len(longTraining)-first)], max(0, first)))
		}
	}
	// So many places in time and frequency were tried.
	return best - math.Log(1+float64(len(x)*len(longTraining)))
}

// resampled returns the samples at a rate that is no higher than the signal's own.
func (s Signal) resampled(rate units.Hertz) []complex64 {
	step := s.rate / float64(rate)
	out := s.meter.products[:max(0, min(maxSamples, int(float64(len(s.samples)-1)/step)))]
	for k := range out {
		i, fraction := math.Modf(float64(k) * step)
		a, b := s.samples[int(i)], s.samples[int(i)+1]
		out[k] = a + times(b-a, complex(float32(fraction), 0))
	}
	return out
}

// A subcarrier is its sum over both periods of the field, its value in the SIGNAL symbol, and its energy in all three.
type subcarrier struct {
	training, signal complex64
	energy           float32
}

// readSubcarrier reads the one with some cycles in a period, of a field that starts at a sample.
func readSubcarrier(x []complex64, at int, cycles float64) subcarrier {
	step := complex64(turn(cycles / float64(period)))
	var sums [3]complex64
	for w, from := range [...]int{firstWindow, secondWindow, signalWindow} {
		carrier := complex64(turn(cycles * float64(from) / float64(period)))
		for _, v := range x[at+from:][:period] {
			sums[w], carrier = sums[w]+against(v, carrier), times(carrier, step)
		}
	}
	return subcarrier{sums[0] + sums[1], sums[2], norm(sums[0]) + norm(sums[1]) + norm(sums[2])}
}

// matchTraining returns the evidence that some subcarriers are those of longTraining from an index on.
func matchTraining(seen []subcarrier, first int) float64 {
	var sum complex64
	var energy float32
	for i, c := range seen {
		switch energy += c.energy; longTraining[first+i] {
		case '+':
			sum += c.training
		case '-':
			sum -= c.training
		}
	}
	length := float32(math.Sqrt(float64(norm(sum))))
	if len(seen) < leastSubcarriers || !(length > 0) {
		return 0
	}
	match, used := length, 0.0
	for i, c := range seen {
		// The guard interval of a quarter period turns each subcarrier by a right angle more than the one before.
		switch k, along := first+i-outermost, against(c.signal, sum); {
		case k == 0:
		case k%2 == 0:
			match, used = match+abs(real(along))/length, used+1
		default:
			match, used = match+abs(imag(along))/length, used+1
		}
	}
	// Of n values of noise, one pattern explains a share r of the energy with a chance of (1-r)ⁿ⁻¹.
	// Fitting the time and the frequency uses up another value, and SIGNAL's bits are free.
	share := min(0.999, float64(match)*float64(match)/(3*used*float64(energy)))
	return -float64(3*len(seen)-2)*math.Log1p(-share) - used*math.Ln2
}
