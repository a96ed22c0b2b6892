package iqfile

import (
	"encoding/binary"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/coexistd/coexistd/internal/datatype"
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
	// fullScale is the stored value that is full scale, or zero if that is the word's own.
	fullScale float64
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

// encodingOf returns zero for a datatype that names no form of sample.
func encodingOf(d datatype.Datatype) encoding {
	e, _ := parseDatatype(d.SigMF)
	e.fullScale = d.FullScale
	return e
}

// storedAs reports whether two encodings have the same components, whatever they are scaled by.
func (e encoding) storedAs(other encoding) bool {
	return e.kind == other.kind && e.width == other.width && e.bigEndian == other.bigEndian
}

// wordScale returns the full scale of samples that fill their words.
func (e encoding) wordScale() float64 {
	if e.kind == float {
		return 1
	}
	return math.Exp2(float64(8*e.width - 1))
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
	if e.fullScale != 0 {
		return iq.CF32
	}
	return e.wordFormat()
}

// wordFormat returns the in-memory format that holds e's words.
func (e encoding) wordFormat() iq.Format {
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

func (e encoding) native() bool {
	return e.extraChannels == 0 && e.storedAs(nativeEncodings[e.wordFormat()])
}

// convert writes the whole samples of src to dst, in e.wordFormat().
func (e encoding) convert(dst, src []byte) {
	stride, size := e.stride(), e.wordFormat().Size()/2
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

// rescale turns samples that were scaled by their words into shares of e's full scale.
func (e encoding) rescale(samples []complex64) {
	gain, offset := float32(e.wordScale()/e.fullScale), float32(0)
	if e.kind == unsigned && e.width > 1 {
		// Fewer bits in offset binary have their zero at their own full scale.
		offset = gain - 1
	}
	for i, s := range samples {
		samples[i] = complex(real(s)*gain+offset, imag(s)*gain+offset)
	}
}
