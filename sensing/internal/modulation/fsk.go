package modulation

import (
	"math"

	"github.com/coexistd/coexistd/units"
)

// Oversampling is the least number of samples in a symbol that Signal.FSK needs.
const Oversampling = 4

// An FSK is a signal read as two-level frequency-shift keying. It is valid until its Meter reads another.
type FSK struct {
	// Clock is the evidence that the frequency changes in step with the symbol rate.
	Clock float64
	// Eye is the share of the symbols that lie near one of the two levels: 0.55 for noise.
	Eye float64
	// Singles is the share of the symbols that differ from both neighbours: a
	// quarter for random data, and none for a signal at a lower rate.
	Singles float64
	// Index is the modulation index: the distance between the levels over the symbol rate.
	Index float64

	symbols []float32 // scaled so that the levels are ±1
	first   float64   // when the first begins, in symbols from the source's start
}

// Symbols returns how many symbols were read.
func (f FSK) Symbols() int { return len(f.symbols) }

// FSK demodulates the signal at a symbol rate, by the phase that it gains during each symbol.
func (s Signal) FSK(rate units.Hertz) FSK {
	gains := s.phaseGains(rate)
	if len(gains) < 16*Oversampling {
		return FSK{}
	}
	middle, _ := levels(gains)

	for i, g := range gains {
		if g -= middle; g > math.Pi {
			g -= 2 * math.Pi // a click of the noise
		} else if g < -math.Pi {
			g += 2 * math.Pi
		}
		gains[i] = g
	}
	// Between two unlike symbols the gain passes through the middle, so its distance
	// from there dips in step with the clock. Each symbol votes on where.
	var line complex64
	var squares float32
	for i := Oversampling; i+2*Oversampling <= len(gains); i += Oversampling {
		g := gains[i-2:][:8]
		vote := complex(3*(abs(g[2])-abs(g[4]))+abs(g[6])-abs(g[0]), 3*(abs(g[3])-abs(g[5]))+abs(g[7])-abs(g[1]))
		line, squares = line+vote, squares+norm(vote)
	}
	f := FSK{Clock: float64(norm(line) / (squares + 1e-9))}

	at := math.Mod(float64(angle(line))/(2*math.Pi)+1, 1) * Oversampling
	whole, fraction := int(at), float32(at-math.Floor(at))
	f.first = s.delay*float64(rate) + at/Oversampling
	f.symbols = s.meter.soft[:0]
	for i := whole; i+1 < len(gains); i += Oversampling {
		f.symbols = append(f.symbols, gains[i]+fraction*(gains[i+1]-gains[i]))
	}
	f.measureEye()
	return f
}

// phaseGains returns the phase gained during one symbol, from each quarter of a symbol on.
func (s Signal) phaseGains(rate units.Hertz) []float32 {
	if len(s.samples) < 2 {
		return nil
	}
	phase := s.meter.soft[:len(s.samples)]
	var sum float32
	for i, x := range s.samples[1:] {
		phase[i] = sum
		sum += angle(against(x, s.samples[i]))
	}
	phase[len(phase)-1] = sum

	step := s.rate / float64(Oversampling*rate)
	out := s.meter.phase[:min(maxSamples, int(float64(len(phase)-1)/step))]
	for k := range out {
		at := float64(k) * step
		i := int(at)
		out[k] = phase[i] + float32(at-float64(i))*(phase[i+1]-phase[i])
	}
	symbols := max(0, len(out)/Oversampling-1)
	for k := range symbols * Oversampling {
		out[k] = out[k+Oversampling] - out[k]
	}
	return out[:symbols*Oversampling]
}

// levels returns the middle between two clusters of values, however unequal their counts, and half their distance.
func levels(values []float32) (middle, half float32) {
	var sum float32
	for _, v := range values {
		sum += v
	}
	n := float32(len(values))
	middle = sum / n
	for range 2 {
		var above, count float32
		for _, v := range values {
			high := float32(math.Float32bits(middle-v) >> 31) // a branch would be guessed wrong half the time
			above, count = above+high*v, count+high
		}
		if count == 0 || count == n {
			break
		}
		high, low := above/count, (sum-above)/(n-count)
		middle, half = (high+low)/2, (high-low)/2
	}
	return middle, half
}

func (f *FSK) measureEye() {
	middle, half := levels(f.symbols)
	if !(half > 0) {
		*f = FSK{}
		return
	}
	var near, singles, inRuns, runLevel float64
	for i, v := range f.symbols {
		f.symbols[i] = (v - middle) / half
		if abs(abs(f.symbols[i])-1) < 0.6 {
			near++
		}
	}
	// The Gaussian filter keeps a lone symbol from reaching its level, so the index is read within runs.
	for i := 1; i+1 < len(f.symbols); i++ {
		switch f.bit(i-1) ^ f.bit(i) + (f.bit(i+1) ^ f.bit(i)) {
		case 2:
			singles++
		case 0:
			inRuns, runLevel = inRuns+1, runLevel+float64(abs(f.symbols[i]))
		}
	}
	n := float64(len(f.symbols))
	f.Eye, f.Singles = near/n, singles/n
	f.Index = float64(half) * (runLevel + 1.2) / (inRuns + 1) / math.Pi
}

func (f FSK) bit(i int) uint64 { return uint64(^math.Float32bits(f.symbols[i]) >> 31) }

func abs(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ (1 << 31)) }

// angle returns the phase of x within 0.002 rad, several times faster than math.Atan2.
func angle(x complex64) float32 {
	re, im := abs(real(x)), abs(imag(x))
	t := (im - re) / (im + re + 1e-30) // the tangent of the angle from the diagonal
	a := math.Pi/4 + t*(0.995354+t*t*(-0.288679+t*t*0.079331))
	left := float32(math.Float32bits(real(x)) >> 31)
	a += left * (math.Pi - 2*a)
	return math.Float32frombits(math.Float32bits(a) ^ math.Float32bits(imag(x))&(1<<31))
}
