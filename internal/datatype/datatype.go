// Package datatype owns the names that recorders give to their sample formats.
// Extensions, flags and config keys all take the same ones.
package datatype

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// A Datatype is what a name says of a recording. Either SigMF or Container is set.
type Datatype struct {
	// SigMF is the stored form of a sample in SigMF's notation, such as "ci16_le".
	SigMF string
	// FullScale is the stored value that is full scale, where that is not the word's own.
	FullScale float64
	// Container names a kind of file whose header tells the rest.
	Container string
}

// The names are those of GNU Radio, UHD, SoapySDR, rtl_433, inspectrum, PortaPack,
// SatDump, gamutRF, bladeRF and URH, which counts the bits of I and Q together. Such as
// iq, bin, raw and dat are used for every format, so they say nothing.
var known = []struct {
	Datatype
	names string
}{
	{Datatype{SigMF: "ci8"}, "cs8 sc8 ci8 c8 s8 i8 int8 complex16s"},
	{Datatype{SigMF: "cu8"}, "cu8 uc8 u8 uint8 complex16u"},
	{Datatype{SigMF: "ci16_le"}, "cs16 sc16 ci16 c16 s16 i16 int16 complex32s"},
	{Datatype{SigMF: "cf32_le"}, "cf32 fc32 f32 float32 cfile complex complex64"},
	{Datatype{SigMF: "ci16_le", FullScale: 2048}, "sc16q11"},
	{Datatype{SigMF: "ci8"}, "sc8q7"},
	{Datatype{SigMF: "cu16_le"}, "cu16 u16 complex32u"},
	{Datatype{SigMF: "ci32_le"}, "ci32 cs32 sc32 s32 i32"},
	{Datatype{SigMF: "cu32_le"}, "cu32 u32"},
	{Datatype{SigMF: "cf64_le"}, "cf64 fc64 complex128"},
	{Datatype{Container: "wav"}, "wav rf64"},
	{Datatype{Container: "sdriq"}, "sdriq"},
	{Datatype{Container: "sigmf"}, "sigmf"},
}

// Names returns the usual name of each format.
func Names() (names []string) {
	for _, k := range known {
		names = append(names, strings.Fields(k.names)[0])
	}
	return names
}

// byteOrder ends SigMF's ci16_le and FFmpeg's s16le.
var byteOrder = regexp.MustCompile(`^(.*\d)_?(le|be)$`)

// Parse reads a name or an extension, in any case. A byte order may follow it.
func Parse(name string) (Datatype, error) {
	word := strings.TrimPrefix(strings.ToLower(strings.TrimSpace(name)), ".")
	bigEndian := false
	if parts := byteOrder.FindStringSubmatch(word); parts != nil {
		word, bigEndian = parts[1], parts[2] == "be"
	}
	for _, k := range known {
		if !slices.Contains(strings.Fields(k.names), strings.ReplaceAll(word, "_q", "q")) {
			continue
		}
		if bigEndian {
			k.SigMF = strings.Replace(k.SigMF, "_le", "_be", 1)
		}
		return k.Datatype, nil
	}
	return Datatype{}, fmt.Errorf("unknown sample format %.40q: use cs8, cu8, cs16 or cf32, or another name that a recording's extension can be, such as sc16q11 or ci16_be", name)
}

// CheckFullScale refuses what cannot be the stored value that is full scale.
func CheckFullScale(value float64) error {
	if !(value >= 1e-9 && value <= 1<<32) {
		return fmt.Errorf("a full scale of %g is out of range: give the stored value that reads 0 dBFS, such as 2048 for 12 bits", value)
	}
	return nil
}
