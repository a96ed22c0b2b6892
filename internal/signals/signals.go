// Package signals owns the waveforms of the 2.4 GHz band's other users: seeded
// bursts that are shaped as their standards say, and carry random data.
//
// Making a burst takes about ten times as long as it lasts, so make each once
// with [Burst.Samples] and replay it with [Mix].
package signals

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/coexistd/coexistd/units"
)

// A Standard is a physical layer.
type Standard uint8

// The standards.
const (
	OFDM       Standard = iota // 802.11a/g
	HT                         // 802.11n in 20 MHz, with the short guard interval
	DSSS                       // 802.11b at 1 Mbit/s, as beacons are sent
	CCK                        // 802.11b at 11 Mbit/s, after a short preamble
	Classic                    // Bluetooth basic rate
	EDR                        // Bluetooth at 2 or 3 Mbit/s, by the seed
	LE1M                       // a Bluetooth LE advertisement
	LE2M                       // a Bluetooth LE data packet at 2 Mbit/s
	IEEE802154                 // O-QPSK, as under Zigbee and Thread
	Oven                       // a magnetron during one cycle of the mains
)

// A waveform is a burst at 0 Hz, with a power of 1 and at a rate that suits it.
type waveform struct {
	samples []complex128
	rate    units.Hertz
	// mask is the transmitter's filter, as a gain in amplitude. It may be nil.
	mask func(f units.Hertz) float64
}

var standards = [...]struct {
	name     string
	width    units.Hertz
	shortest time.Duration
	modulate func(random *rand.Rand, microseconds int) waveform
}{
	OFDM:       {"802.11g", 16.6 * units.MHz, 24 * time.Microsecond, legacyOFDM},
	HT:         {"802.11n", 17.8 * units.MHz, 40 * time.Microsecond, highThroughput},
	DSSS:       {"802.11b DSSS", 22 * units.MHz, 304 * time.Microsecond, dsss},
	CCK:        {"802.11b CCK", 22 * units.MHz, 107 * time.Microsecond, cck},
	Classic:    {"Bluetooth BR", units.MHz, 68 * time.Microsecond, classic},
	EDR:        {"Bluetooth EDR", 1.4 * units.MHz, 160 * time.Microsecond, enhancedRate},
	LE1M:       {"Bluetooth LE 1M", 1.1 * units.MHz, 80 * time.Microsecond, advertisement},
	LE2M:       {"Bluetooth LE 2M", 2.2 * units.MHz, 44 * time.Microsecond, fastDataPacket},
	IEEE802154: {"802.15.4", 3 * units.MHz, 352 * time.Microsecond, oqpsk},
	Oven:       {"oven", widestSweep, time.Millisecond, nil},
}

func (s Standard) String() string {
	if int(s) >= len(standards) {
		return fmt.Sprintf("Standard(%d)", s)
	}
	return standards[s].name
}

// Width returns the width of the main lobe, or the most that an oven sweeps.
func (s Standard) Width() units.Hertz { return standards[s].width }

// A Burst is one transmission. Equal bursts have equal samples.
type Burst struct {
	Standard Standard
	// Length is rounded down to whole symbols or bytes, and kept to what the
	// standard can send. Ramps add up to 4 µs. For an oven, see [OvenOn].
	Length time.Duration
	Seed   uint64
}

// Samples returns the burst as a receiver at the given sample rate sees it, when
// the burst's center lies offset above the receiver's. The whole burst has a
// power of 1 while it is on, and what lies outside the view is filtered away.
// It returns nothing unless the rate is positive.
func (b Burst) Samples(rate, offset units.Hertz) []complex64 {
	if !(rate > 0) {
		return nil
	}
	standard := standards[b.Standard]
	random := rand.New(rand.NewPCG(b.Seed, uint64(b.Standard)))
	length := max(b.Length, standard.shortest)
	if b.Standard == Oven {
		return oven(random, length, rate, offset)
	}
	return standard.modulate(random, int(length.Microseconds())).seen(rate, offset)
}

// Mix adds a burst to dst from sample at on, with the given level for a power
// of 1. What falls outside dst is left out, so at may be negative: to close a
// loop, mix a burst that runs over its end once more at at-len(dst).
func Mix(dst, burst []complex64, at int, level units.DBFS) {
	gain := float32(math.Sqrt(level.MeanSquare()))
	for i := max(0, -at); i < min(len(burst), len(dst)-at); i++ {
		dst[at+i] += complex(gain*real(burst[i]), gain*imag(burst[i]))
	}
}

// A bitstream holds one bit to a byte, in the order of transmission.
type bitstream []uint8

// put appends the low n bits of a value, the least significant first.
func (s bitstream) put(value uint64, n int) bitstream {
	for i := range n {
		s = append(s, uint8(value>>i&1))
	}
	return s
}

func (s bitstream) putRandom(random *rand.Rand, n int) bitstream {
	for ; n > 0; n -= 64 {
		s = s.put(random.Uint64(), min(n, 64))
	}
	return s
}

// turn returns the point that lies a number of turns around the unit circle.
func turn(turns float64) complex128 {
	sin, cos := math.Sincos(2 * math.Pi * turns)
	return complex(cos, sin)
}

// rise goes smoothly from 0 to 1 as x does.
func rise(x float64) float64 { return (1 - math.Cos(math.Pi*max(0, min(x, 1)))) / 2 }

// ramp fades the first and last n samples.
func ramp(x []complex128, n int) []complex128 {
	for i := range n {
		gain := complex(rise((float64(i)+0.5)/float64(n)), 0)
		x[i] *= gain
		x[len(x)-1-i] *= gain
	}
	return x
}
