package modulation

import (
	"math"
	"math/bits"
)

// word returns n symbols from the given one on, with the first in the lowest bit.
func (f FSK) word(from, n int) (w uint64) {
	for i := range n {
		w |= f.bit(from+i) << i
	}
	return w
}

// spreadingCodes are the first eight symbols of 802.15.4 as an FSK demodulator
// reads them; the other eight are their inverses. Half-sine O-QPSK turns one way
// between equal chips and the other between unequal ones, and the ways swap at every chip.
var spreadingCodes = func() (codes [8]uint32) {
	for symbol := range codes {
		chips := bits.RotateLeft32(0b11011001110000110101001000101110, -4*symbol)
		codes[symbol] = chips ^ chips<<1 ^ 0x55555555
	}
	return codes
}()

// Spreading compares the symbols with the chips of 802.15.4. It returns the mean
// correlation with the nearest code, and by how many standard deviations that beats random data.
func (f FSK) Spreading() (correlation, deviations float64) {
	const (
		chips = 31 // the 32nd depends on the next symbol
		// The best of 16 correlations with random data has this mean and spread.
		chance, spread = 9.9, 2.8
	)
	var sums, counts [32]int
	var window uint32
	for i := range f.symbols {
		if window = window<<1 | uint32(f.bit(i)); i < chips {
			continue
		}
		best := 0
		for _, code := range spreadingCodes {
			c := chips - 2*bits.OnesCount32((window^code)>>1)
			best = max(best, c, -c)
		}
		sums[i%32] += best
		counts[i%32]++
	}
	for i, sum := range sums {
		n := float64(counts[i])
		if z := (float64(sum) - chance*n) / (spread * math.Sqrt(n)); z > deviations {
			correlation, deviations = float64(sum)/n/chips, z
		}
	}
	return correlation, deviations
}

// leadIn is how many symbols of bare carrier and settling may come before a packet.
const leadIn = 64

// BluetoothAddress reports whether the symbols start with a Classic access code
// or with the address of LE advertisements. Chance produces neither.
func (f FSK) BluetoothAddress() bool {
	const advertising = 0x8e89bed6<<4 | 0xa // with the end of its preamble
	window := f.word(0, min(64, len(f.symbols)))
	for at := range min(leadIn, len(f.symbols)-36) {
		// A receiver with I and Q swapped inverts every bit.
		if wrong := bits.OnesCount64(window&(1<<36-1) ^ advertising); wrong <= 2 || wrong >= 34 {
			return true
		}
		if at+64 <= len(f.symbols) && (isSyncWord(window) || isSyncWord(^window)) {
			return true
		}
		if window >>= 1; at+64 < len(f.symbols) {
			window |= f.bit(at+64) << 63
		}
	}
	return false
}

// isSyncWord reports whether w is within two bits of a word of the BCH(64,30) code, under its
// fixed overlay. The code's words are 14 bits apart, and random bits pass with a chance of 10⁻⁹.
func isSyncWord(w uint64) bool {
	const overlay = 0x83848d96bbcc54fc
	// It ends in a Barker sequence of seven bits, which rules most words out at once.
	if end := w >> 57; end != 0b1011000 && end != 0b0100111 {
		return false
	}
	return slightErrors[syndrome(w^overlay)]
}

func syndrome(w uint64) uint64 {
	const generator = 0o260534236651
	for bit := 63; bit >= 34; bit-- {
		w ^= w >> bit & 1 * generator << (bit - 34)
	}
	return w
}

// slightErrors holds the syndromes of up to two wrong bits.
var slightErrors = func() map[uint64]bool {
	set := map[uint64]bool{0: true}
	for i := range 64 {
		for k := range i + 1 {
			set[syndrome(1<<i|1<<k)] = true
		}
	}
	return set
}()

// Foreign reports whether a whole packet of some symbols is clearly no Bluetooth
// packet, though its modulation is: it has a preamble and then no doubtful bit,
// but neither a Bluetooth address nor an LE header that states its length.
func (f FSK) Foreign(length float64) bool {
	const preamble, examined = 8, 72
	start, run := 0, 0
	for i := 0; run <= preamble; i++ {
		switch {
		case i >= min(leadIn, len(f.symbols)-examined):
			return false
		case abs(f.symbols[i]) < 0.3:
			run = 0
		case run > 0 && f.bit(i) != f.bit(i-1):
			run++
		default:
			start, run = i, 1
		}
	}
	for _, v := range f.symbols[start:][:examined] {
		if abs(v) < 0.15 || abs(v) > 2.5 {
			return false
		}
	}
	// The end of the lead-in may pass for a bit of the preamble, or spoil one.
	for at := max(0, start-1); at <= start+1; at++ {
		if f.bit(at) != f.bit(at+1) && f.statesLength(at, length-f.first-float64(at)) {
			return false
		}
	}
	return !f.BluetoothAddress()
}

// statesLength reports whether an LE packet that starts at a symbol has a header that fits its length in symbols.
func (f FSK) statesLength(at int, length float64) bool {
	const (
		longestTail = 16 // of carrier, while the amplifier goes down
		reserved    = 0x80
		linkLayerID = 0x03
	)
	// Test firmware may send no flags, no whitening, and a fifth byte of address.
	for _, lead := range [...]int{8 + 32, 8 + 40} {
		for channel := range uint64(38) {
			header := f.word(at+lead, 16) ^ whitening(channel)
			flags, tail := header&0xff, length-float64(lead+16+24)-8*float64(header>>8)
			standard := lead == 8+32 && flags&reserved == 0 && flags&linkLayerID != 0
			if (standard || flags == 0) && tail > -3 && tail < longestTail {
				return true
			}
		}
	}
	return false
}

// whitening returns the first 16 bits of x⁷ + x⁴ + 1 on one of the 37 data channels, and none beyond those.
func whitening(channel uint64) (w uint64) {
	if channel >= 37 {
		return 0
	}
	register := channel | 1<<6
	for i := range 16 {
		w |= register & 1 << i
		register = register>>1 ^ register&1*0x44
	}
	return w
}
