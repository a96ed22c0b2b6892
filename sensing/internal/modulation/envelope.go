package modulation

import (
	"math"
	"math/cmplx"
	"slices"
)

// Trimmed returns the signal without the silence before and after it.
func (s Signal) Trimmed() Signal {
	block := max(1, int(2e-6*s.rate))
	energy := func(x []complex64) (sum float32) {
		for _, v := range x {
			sum += norm(v)
		}
		return sum
	}
	// The power while on is the mean of the blocks, each weighted by its own power.
	var sum, squares float64
	for i := 0; i+block <= len(s.samples); i += block {
		e := float64(energy(s.samples[i:][:block]))
		sum, squares = sum+e, squares+e*e
	}
	limit := float32(squares / sum / 2)
	for len(s.samples) >= block && energy(s.samples[:block]) < limit {
		s.samples, s.delay = s.samples[block:], s.delay+float64(block)/s.rate
	}
	for len(s.samples) >= block && energy(s.samples[len(s.samples)-block:]) < limit {
		s.samples = s.samples[:len(s.samples)-block]
	}
	return s
}

// An Envelope says how much a signal's power varies, once the noise is allowed for.
type Envelope struct {
	Power float64 // without the noise
	SNR   float64
	// Ripple is the variance of the power over its squared mean: 0 for FSK, 0.2
	// for the PSK of Bluetooth EDR, and 1 for OFDM or any slice of a wider signal.
	Ripple float64
	// noiseRipple is what the noise added, and count the independent samples.
	noiseRipple, count float64
}

// Envelope measures the envelope. Without power above the noise, its ripple is neither Under nor Over anything.
func (s Signal) Envelope() Envelope {
	var sum, squares float64
	for _, x := range s.samples {
		p := float64(norm(x))
		sum, squares = sum+p, squares+p*p
	}
	n := float64(len(s.samples))
	power := sum/n - s.noise
	if !(power > 0) {
		return Envelope{Ripple: math.NaN()}
	}
	e := Envelope{Power: power, SNR: power / s.noise, noiseRipple: s.noise * (2*power + s.noise) / (power * power), count: s.independent(n)}
	e.Ripple = (squares/n-sum*sum/(n*n))/(power*power) - e.noiseRipple
	return e
}

// doubt returns the standard error of a measurement, if the true ripple is as given.
func (e Envelope) doubt(ripple float64) float64 {
	return (ripple + e.noiseRipple) * math.Sqrt(3/e.count)
}

// Under reports whether the ripple is below a limit by some standard errors.
func (e Envelope) Under(limit, errors float64) bool { return e.Ripple < limit-errors*e.doubt(limit) }

// Over reports whether the ripple is above a limit by some standard errors.
func (e Envelope) Over(limit, errors float64) bool { return e.Ripple > limit+errors*e.doubt(limit) }

// A Carrier describes a signal that is a bare carrier from moment to moment.
type Carrier struct {
	// Coherence compares the signal with itself 2 µs later. It is 1 for a carrier,
	// at most 0.35 for Bluetooth, and 0 for anything wider.
	Coherence float64
	// Glide is the steady change of its frequency, in hertz a second, or else zero.
	Glide float64
}

// Carrier measures the signal in blocks of 10 µs, in which even an oven's frequency barely moves.
func (s Signal) Carrier() Carrier {
	lag := max(1, int(math.Round(2e-6*s.rate)))
	n := len(s.samples) - lag
	block := min(max(8, int(10e-6*s.rate)), n/2)
	if block < 4 {
		return Carrier{}
	}
	track := s.meter.products[:0]
	var agreement complex128
	var energy, total, before float64
	for i := 0; i+block <= n; i += block {
		var c complex64
		var e float32
		for k, x := range s.samples[i:][:block] {
			later := s.samples[i+k+lag]
			c, e = c+against(later, x), e+norm(x)+norm(later)
		}
		now := float64(e)/2 - s.noise*float64(block)
		if len(track) > 0 {
			agreement += complex128(c) * cmplx.Conj(complex128(track[len(track)-1]))
			energy += now * before
		}
		track, before, total = append(track, c), now, total+now
	}
	if !(energy > 0 && total > s.noise*float64(block*len(track))) {
		return Carrier{}
	}
	perSecond := s.rate / float64(lag) / (2 * math.Pi) * s.rate / float64(block)
	return Carrier{math.Sqrt(cmplx.Abs(agreement) / energy), steadyTurn(track) * perSecond}
}

// steadyTurn returns the radians by which a track turns at each step, if it does so all along.
func steadyTurn(track []complex64) float64 {
	const parts = 5
	each := len(track) / parts
	if each < 1 {
		return 0
	}
	var total float64
	for _, c := range track {
		total += size(c)
	}
	if slices.ContainsFunc(track, func(c complex64) bool { return size(c) < total/float64(len(track))/8 }) {
		return 0 // in a pause the track is lost
	}
	var means [parts]float64
	angle := 0.0
	for i := range parts * each {
		angle += cmplx.Phase(complex128(track[i]) * cmplx.Conj(complex128(track[max(0, i-1)])))
		means[i/each] += angle / float64(each)
	}
	step := (means[parts-1] - means[0]) / (parts - 1)
	for i := range parts - 1 {
		if share := (means[i+1] - means[i]) / step; !(share > 0.3 && share < 2) {
			return 0
		}
	}
	return step / float64(each)
}
