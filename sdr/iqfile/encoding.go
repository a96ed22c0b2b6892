package iqfile

import (
	"encoding/binary"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/coexistd/coexistd/iq"
)

// A kind is how a component's bits are read, by its letter in SigMF.
type kind byte

const (
	float    kind = 'f'
	signed   kind = 'i'
	unsigned kind = 'u'
)

// An encoding is the stored form of a sample. The zero value is "not known".
type encoding struct {
	kind      kind
	width     int // bytes in one component
	bigEndian bool
	// extraChannels are interleaved with the first, which alone is read.
	extraChannels int
}

var nativeEncodings = map[iq.Format]encoding{
	iq.CF32: {kind: float, width: 4},
	iq.CS16: {kind: signed, width: 2},
	iq.CS8:  {kind: signed, width: 1},
	iq.CU8:  {kind: unsigned, width: 1},
}

var datatypePattern = regexp.MustCompile(`^([cr])(f32|f64|[iu](?:8|16|32))(_le|_be)?$`)

// parseDatatype reads SigMF's notation. Early recorders left out the byte order;
// they ran on little-endian hosts.
func parseDatatype(name string) (encoding, error) {
	parts := datatypePattern.FindStringSubmatch(strings.ToLower(strings.TrimSpace(name)))
	switch {
	case parts == nil:
		return encoding{}, fmt.Errorf("%.40q is not a SigMF datatype, such as cf32_le, ci16_le, ci8 or cu8", name)
	case parts[1] == "r":
		return encoding{}, fmt.Errorf("%q has real samples, but complex (I/Q) ones are needed", name)
	}
	bits, err := strconv.Atoi(parts[2][1:])
	return encoding{kind: kind(parts[2][0]), width: bits / 8, bigEndian: parts[3] == "_be" && bits > 8}, err
}

func (e encoding) String() string {
	name := fmt.Sprintf("c%c%d", e.kind, 8*e.width)
	switch {
	case e.width == 1:
		return name
	case e.bigEndian:
		return name + "_be"
	}
	return name + "_le"
}

// stride returns the bytes from one sample to the next.
func (e encoding) stride() int { return 2 * e.width * (1 + e.extraChannels) }

// format returns the in-memory format that e is delivered in.
func (e encoding) format() iq.Format {
	switch {
	case e.width > 2:
		return iq.CF32
	case e.width == 2:
		return iq.CS16
	case e.kind == signed:
		return iq.CS8
	}
	return iq.CU8
}

func (e encoding) native() bool { return e == nativeEncodings[e.format()] }

// convert writes the whole samples of src to dst, in e.format().
func (e encoding) convert(dst, src []byte) {
	stride, size := e.stride(), e.format().Size()/2
	for ; len(src) >= stride; src = src[stride:] {
		e.convertComponent(dst, src[:e.width])
		e.convertComponent(dst[size:], src[e.width:2*e.width])
		dst = dst[2*size:]
	}
}

func (e encoding) convertComponent(dst, src []byte) {
	// With the component in the top of a word, every width has the same full scale.
	var word uint64
	for i, b := range src {
		if e.bigEndian {
			word |= uint64(b) << (56 - 8*i)
		} else {
			word = word>>8 | uint64(b)<<56
		}
	}
	if e.kind == unsigned && e.width > 1 {
		word ^= 1 << 63
	}
	switch {
	case e.width == 1:
		dst[0] = src[0]
	case e.width == 2:
		binary.LittleEndian.PutUint16(dst, uint16(word>>48))
	case e.kind != float:
		binary.LittleEndian.PutUint32(dst, math.Float32bits(float32(int64(word))/(1<<63)))
	case e.width == 4:
		binary.LittleEndian.PutUint32(dst, uint32(word>>32))
	default:
		binary.LittleEndian.PutUint32(dst, math.Float32bits(float32(math.Float64frombits(word))))
	}
}

// firstNonFinite returns the index of the first CF32 sample with a NaN or an infinity, or -1.
func firstNonFinite(data []byte) int {
	// Adding one to an exponent of all ones carries into the sign's place.
	const exponents, ones, carries = 0x7f800000_7f800000, 0x00800000_00800000, 0x80000000_80000000
	carry := func(sample []byte) uint64 { return (binary.LittleEndian.Uint64(sample)&exponents + ones) & carries }
	rest := data
	for len(rest) >= 32 && carry(rest)|carry(rest[8:])|carry(rest[16:])|carry(rest[24:]) == 0 {
		rest = rest[32:]
	}
	for ; len(rest) >= 8; rest = rest[8:] {
		if carry(rest) != 0 {
			return (len(data) - len(rest)) / 8
		}
	}
	return -1
}
