package signals

import (
	"math"
	"math/bits"
	"math/rand/v2"

	"github.com/coexistd/coexistd/units"
)

// chipsOf returns the 32 chips of an 802.15.4 symbol, the first in the top bit.
// Symbols 1 to 7 are symbol 0 delayed by four chips each, and 8 to 15 have the odd chips inverted.
func chipsOf(symbol int) uint32 {
	return bits.RotateLeft32(0b11011001110000110101001000101110, -4*(symbol%8)) ^ uint32(symbol/8)*0x55555555
}

// oqpsk sends even chips on I and odd chips on Q, as half sines, at 2 Mchip/s.
func oqpsk(random *rand.Rand, microseconds int) waveform {
	const samplesPerChip, delimiter = 16, 0xa7
	payload := min(127, microseconds/32-6)
	octets := []int{0, 0, 0, 0, delimiter, payload}
	for range payload {
		octets = append(octets, random.IntN(256))
	}
	var halfSine [2 * samplesPerChip]float64
	for i := range halfSine {
		halfSine[i] = math.Sin(math.Pi * float64(i) / float64(len(halfSine)))
	}
	x := make([]complex128, (64*len(octets)+1)*samplesPerChip)
	for n := range 64 * len(octets) {
		chip := chipsOf(octets[n/64]>>(n/32%2*4)&15) >> (31 - n%32) & 1
		arm := [...]complex128{1, 1i}[n%2] * complex(2*float64(chip)-1, 0)
		for i, p := range halfSine {
			x[n*samplesPerChip+i] += arm * complex(p, 0)
		}
	}
	return waveform{samples: ramp(x, 2*samplesPerChip), rate: samplesPerChip * 2 * units.MHz}
}
