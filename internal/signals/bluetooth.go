package signals

import (
	"math"
	"math/rand/v2"

	"github.com/coexistd/coexistd/units"
)

const (
	samplesPerSymbol = 16
	// rampSymbols is how long the amplifier takes to come up, and to go down.
	rampSymbols = 2
)

// gfsk returns Gaussian frequency-shift keying with BT = 0.5, between two
// stretches of bare carrier for the ramps. A one advances the phase by π·index.
func gfsk(bits bitstream, index float64) []complex128 {
	// The pulse is one symbol's rectangle through the Gaussian filter, and lasts three.
	var pulse [3 * samplesPerSymbol]float64
	steepness := math.Pi * 0.5 * math.Sqrt(2/math.Ln2)
	for i := range pulse {
		t := (float64(i)+0.5)/samplesPerSymbol - 1.5
		pulse[i] = (math.Erf(steepness*(t+0.5)) - math.Erf(steepness*(t-0.5))) / 2
	}
	frequency := make([]float64, (len(bits)+2*rampSymbols)*samplesPerSymbol)
	for n, bit := range bits {
		for i, p := range pulse {
			frequency[(n+rampSymbols-1)*samplesPerSymbol+i] += (2*float64(bit) - 1) * p
		}
	}
	x, phase := make([]complex128, len(frequency)), 0.0
	for i, f := range frequency {
		x[i] = turn(phase)
		phase += f * index / 2 / samplesPerSymbol
	}
	return x
}

func bluetooth(x []complex128, symbolRate units.Hertz) waveform {
	return waveform{samples: ramp(x, rampSymbols*samplesPerSymbol), rate: samplesPerSymbol * symbolRate}
}

// syncWord returns the BCH(64,30) code word of a device's lower address part.
func syncWord(lap uint64) uint64 {
	const overlay, generator = 0x83848d96bbcc54fc, 0o260534236651
	barker := [...]uint64{0b101100, 0b010011}[lap>>23]
	information := ((barker<<24|lap)<<34 ^ overlay) >> 34 << 34
	parity := information
	for bit := 63; bit >= 34; bit-- {
		parity ^= parity >> bit & 1 * generator << (bit - 34)
	}
	return (information | parity) ^ overlay
}

// classicHeader returns the access code, its trailer and the header: 126 bits.
func classicHeader(random *rand.Rand) bitstream {
	word := syncWord(random.Uint64N(1 << 24))
	bits := bitstream{}.put(0b1010>>(word&1), 4).put(word, 64).put(0b0101<<(word>>63), 4)
	for range 18 {
		bits = bits.put(0b111*random.Uint64N(2), 3)
	}
	return bits
}

func classicIndex(random *rand.Rand) float64 { return 0.28 + 0.07*random.Float64() }

func classic(random *rand.Rand, microseconds int) waveform {
	bits := classicHeader(random)
	if microseconds < len(bits) {
		bits = bits[:68] // an ID packet, as in paging
	} else {
		bits = bits.putRandom(random, min(microseconds, 2871)-len(bits))
	}
	return bluetooth(gfsk(bits, classicIndex(random)), units.MHz)
}

// enhancedRate follows the GFSK header with a guard of 5 µs, and then with
// π/4-DQPSK or 8DPSK in root-raised-cosine pulses.
func enhancedRate(random *rand.Rand, microseconds int) waveform {
	const guard, span = 5, 6 // in symbols; span is half the pulse
	header := classicHeader(random)
	x := gfsk(header, classicIndex(random))
	ended, symbols := len(x), min(microseconds, 2871)-len(header)-guard
	first := ended + (guard-rampSymbols)*samplesPerSymbol
	last := x[ended-1]
	x = append(x, make([]complex128, first+(symbols+rampSymbols)*samplesPerSymbol-ended)...)

	var pulse [2*span*samplesPerSymbol + 1]float64
	for i := range pulse {
		t := float64(i)/samplesPerSymbol - span
		pulse[i] = rootRaisedCosine(t, 0.4) * rise((span-math.Abs(t))/2)
	}
	dpsk, symbol, eighths := make([]complex128, len(x)), last, random.IntN(2) == 0
	for n := -2 * span; n < symbols+span; n++ { // the reference symbol is held through the guard
		if step := random.IntN(8); n > 0 && eighths {
			symbol *= turn(float64(step) / 8)
		} else if n > 0 {
			symbol *= turn(float64(step|1) / 8)
		}
		from := first + (n-span)*samplesPerSymbol
		for i := range min(len(pulse), len(x)-from) {
			dpsk[from+i] += symbol * complex(pulse[i], 0)
		}
	}
	for i := ended; i < len(x); i++ {
		share := complex(rise(float64(i-ended)/samplesPerSymbol), 0)
		x[i] = (1-share)*last + share*dpsk[i]
	}
	return bluetooth(x, units.MHz)
}

// rootRaisedCosine has an energy of 1, with t in symbols.
func rootRaisedCosine(t, rollOff float64) float64 {
	t += 1e-6 // steps over the removable singularities
	b := 4 * rollOff * t
	return (math.Sin(math.Pi*t*(1-rollOff)) + b*math.Cos(math.Pi*t*(1+rollOff))) / (math.Pi * t * (1 - b*b))
}

// lowEnergy returns a packet of as many payload bytes as fit into some bits. The
// header is whitened as on the given channel; what follows it is random anyway.
func lowEnergy(random *rand.Rand, length, preamble int, address, flags uint64, channel int) []complex128 {
	payload := min(255, (length-preamble-32-16-24)/8)
	bits := bitstream{}.put(0xaaaa>>(address&1), preamble).put(address, 32)
	register := uint64(channel) | 1<<6 // x⁷ + x⁴ + 1
	for _, bit := range (bitstream{}).put(flags|uint64(payload)<<8, 16) {
		bits = append(bits, bit^uint8(register&1))
		register = register>>1 ^ register&1*0x44
	}
	return gfsk(bits.putRandom(random, 8*payload+24), 0.45+0.1*random.Float64())
}

func advertisement(random *rand.Rand, microseconds int) waveform {
	const address, nonConnectable = 0x8e89bed6, 0x42
	return bluetooth(lowEnergy(random, microseconds, 8, address, nonConnectable, 37+random.IntN(3)), units.MHz)
}

func fastDataPacket(random *rand.Rand, microseconds int) waveform {
	const start = 0x02
	address := uint64(random.Uint32())&^0x42108421 | 0x84210842 // no long runs of equal bits
	return bluetooth(lowEnergy(random, 2*microseconds, 16, address, start, random.IntN(37)), 2*units.MHz)
}
