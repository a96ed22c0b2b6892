package iqfile

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/coexistd/coexistd/iq"
)

const (
	// auditBytes is how much of a recording shows its datatype, and leastAudit how little still may.
	auditBytes, leastAudit = 16 << 10, 1 << 10
	// auditSamples bounds the search for a converter's rails.
	auditSamples = 1 << 24
	// overRange is beyond what a driver makes of a converter's extremes, such as -128/127.
	overRange = 1.02
)

// An audit watches the samples for signs that they are not what they are read as.
// It speaks only of what is plain: quiet 12-bit samples are also quiet 16-bit ones.
type audit struct {
	// head holds the first stored bytes, after any zeros.
	head    []byte
	samples int64
	// peak holds the bits of the largest CF32 component, without its sign.
	peak uint32
	// The extremes of CS16 components, and how many were at the top.
	low, high int16
	atHigh    int
}

const signBit, infinity = 1 << 31, 0x7f800000

// observe takes the same samples as stored and as delivered. It returns the index of the first that is not finite, or -1.
func (a *audit) observe(stored []byte, block iq.Block) int {
	const widest = 16 // bytes in a sample of any datatype
	for len(a.head) == 0 && len(stored) >= widest && [widest]byte(stored) == [widest]byte{} {
		stored = stored[widest:]
	}
	a.head = append(a.head, stored[:min(len(stored), auditBytes-len(a.head))]...)
	a.samples += int64(block.Len())

	switch data := block.Data; {
	case block.Format == iq.CF32:
		var i, q uint32
		for ; len(data) >= 8; data = data[8:] {
			pair := binary.LittleEndian.Uint64(data)
			i, q = max(i, uint32(pair)&^signBit), max(q, uint32(pair>>32)&^signBit)
		}
		if max(i, q) >= infinity {
			return firstNonFinite(block.Data)
		}
		a.peak = max(a.peak, i, q)
	case block.Format == iq.CS16 && a.samples <= auditSamples && a.high < 1<<13:
		for ; len(data) >= 2; data = data[2:] {
			x := int16(binary.LittleEndian.Uint16(data))
			if a.low = min(a.low, x); x > a.high {
				a.high, a.atHigh = x, 1
			} else if x == a.high {
				a.atHigh++
			}
		}
	}
	return -1
}

func firstNonFinite(data []byte) int {
	at := 0
	for binary.LittleEndian.Uint32(data[at:])&^signBit < infinity {
		at += 4
	}
	return at / 8
}

const scaleAdvice = "give the stored value that reads 0 dBFS with --full-scale or radio.full_scale"

// doubts words what contradicts e. A wrong datatype makes nonsense of the scale, so it comes alone.
func (a *audit) doubts(e encoding) []string {
	if likely := likelierDatatype(a.head, e); likely != "" {
		return []string{fmt.Sprintf("the samples are read as %v, but look like %s: check the format", e, likely)}
	}
	if fillsEvenly(a.head, e) {
		return []string{"the samples fill their range evenly, as compressed or encrypted data does and no receiver's: check the file and its format"}
	}
	const leastPile = 8
	peak := float64(math.Float32frombits(a.peak))
	switch rail := int(a.high) + 1; {
	case peak > overRange && e.fullScale != 0:
		return []string{fmt.Sprintf("the samples reach %.6g, beyond the full scale of %.10g, so powers read high", peak*e.fullScale, e.fullScale)}
	case peak > overRange:
		return []string{fmt.Sprintf("the floats exceed 1 and reach %.6g, as a converter's counts do, so powers read high: %s", peak, scaleAdvice)}
	case e.fullScale != 0:
	case e.kind == signed && e.width == 4 && peak > 0 && peak <= 1.0/256 && len(a.head) >= leastAudit:
		return []string{"the samples never use the top 8 of their 32 bits, so powers read low if the converter has 24 or fewer: " + scaleAdvice}
	case a.atHigh >= leastPile && rail >= 1<<7 && rail <= 1<<13 && bits.OnesCount(uint(rail)) == 1 && int(a.low) >= -rail:
		return []string{fmt.Sprintf("the samples clip at %d, as %d bits in a 16-bit word do, so powers read low: %s, here %d",
			a.high, bits.Len(uint(rail)), scaleAdvice, rail)}
	}
	return nil
}

// likelierDatatype names what the bytes plainly are instead of e, if anything.
func likelierDatatype(head []byte, e encoding) string {
	if len(head) < leastAudit {
		return ""
	}
	if e.kind == float {
		// Small integers read as floats that are next to nothing.
		if share, _ := sizedFloats(head, e, 1e-20, math.Inf(1)); share < 0.1 {
			return "integers, or floats in the other byte order"
		}
		return ""
	}
	// Integers read as floats are of any size, or all of one, and not whole numbers as a converter's counts are.
	share, octaves := sizedFloats(head, nativeEncodings[iq.CF32], 1e-9, 1e5)
	if share > 0.99 && (octaves >= 6 || octaves >= 3 && wholeFloats(head)) && !e.bigEndian {
		return "cf32_le"
	}
	// In the wrong signedness, width or byte order, a signal becomes noise that fills the range.
	const loud, quieter = 0.1, 8
	best, least := "", spreadOf(head, e).variance/quieter
	if least > loud/quieter {
		for _, name := range []string{"ci8", "cu8", "ci16_le", "ci16_be", "cu16_le", "ci32_le"} {
			other, _ := parseDatatype(name)
			if s := spreadOf(head, other); s.variance < least && s.centered {
				best, least = name, s.variance/2
			}
		}
	}
	// Quiet 8-bit pairs pass for 16-bit words, but for their low bytes, which are not noise.
	if s := spreadOf(head, nativeEncodings[iq.CS8]); best == "" && e.width == 2 && s.variance < loud/4 && s.balanced && spreadOf(head, e).variance > 1e-4 {
		return "ci8"
	}
	return best
}

// fillsEvenly reports whether integer samples are about as often in each part of the I/Q square, its corners included.
func fillsEvenly(head []byte, e encoding) bool {
	const side = 4
	if len(head) < 4*leastAudit || e.kind == float {
		return false
	}
	var counts [side * side]int
	samples := decodeAs(head, e)
	part := func(x float32) int { return min(side-1, int((x+1)*side/2)) }
	for _, s := range samples {
		// Noise that clips hard is even too, but for piling up at the rails.
		if max(real(s), -real(s), imag(s), -imag(s)) < 0.98 {
			counts[side*part(real(s))+part(imag(s))]++
		}
	}
	return 2*slices.Min(counts[:]) > slices.Max(counts[:])
}

func decodeAs(data []byte, e encoding) []complex64 {
	e.extraChannels = 0
	block := iq.Block{Format: e.wordFormat(), Data: make([]byte, len(data)/e.stride()*e.wordFormat().Size())}
	e.convert(block.Data, data)
	return iq.Decode(make([]complex64, block.Len()), block)
}

// sizedFloats returns the share of the non-zero components whose size is within
// bounds, and over how many octaves those lie.
func sizedFloats(data []byte, e encoding, least, most float64) (share float64, octaves int) {
	var exponents []int
	nonZero := 0
	for _, s := range decodeAs(data, e) {
		for _, x := range []float64{math.Abs(float64(real(s))), math.Abs(float64(imag(s)))} {
			if x != 0 {
				nonZero++
			}
			if x >= least && x <= most {
				exponents = append(exponents, math.Ilogb(x))
			}
		}
	}
	share = float64(len(exponents)) / float64(nonZero)
	slices.Sort(exponents)
	return share, len(slices.Compact(exponents))
}

func wholeFloats(data []byte) bool {
	return !slices.ContainsFunc(decodeAs(data, nativeEncodings[iq.CF32]), func(s complex64) bool {
		return math.Mod(float64(real(s)), 1) != 0 || math.Mod(float64(imag(s)), 1) != 0
	})
}

// A spread describes samples as some datatype has them.
type spread struct {
	variance float64 // of one component
	// centered is set if they lie about zero, and balanced if I and Q are about as strong.
	centered, balanced bool
}

func spreadOf(data []byte, e encoding) spread {
	samples := decodeAs(data, e)
	var mean complex128
	for _, s := range samples {
		mean += complex128(s) / complex(float64(len(samples)), 0)
	}
	var i, q float64
	for _, s := range samples {
		d := complex128(s) - mean
		i, q = i+real(d)*real(d), q+imag(d)*imag(d)
	}
	// Words whose low byte is empty, read in the other order, are small but never negative.
	negative := slices.ContainsFunc(samples, func(s complex64) bool { return real(s) < 0 || imag(s) < 0 })
	return spread{(i + q) / float64(2*len(samples)), negative && math.Hypot(real(mean), imag(mean)) < 0.1, i < 3*q && q < 3*i}
}
