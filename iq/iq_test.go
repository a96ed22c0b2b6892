package iq

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestDecodeScalesAsDocumented(t *testing.T) {
	for _, test := range []struct {
		block Block
		want  []complex64
	}{
		{Block{CS8, []byte{0x80, 0x7f, 0x40, 0, 9}}, []complex64{complex(-1, 127./128), 0.5}},
		{Block{CU8, []byte{0, 255, 127, 128}}, []complex64{complex(-127.5/128, 127.5/128), complex(-0.5/128, 0.5/128)}},
		{Block{CS16, []byte{0, 0x80, 0, 0x40, 1, 0, 0xff, 0xff, 9}}, []complex64{-1 + 0.5i, complex(1./32768, -1./32768)}},
		{Block{CF32, []byte{0, 0, 0x80, 0x3f, 0, 0, 0, 0xc0, 9, 9}}, []complex64{1 - 2i}},
	} {
		// Bytes short of a whole sample are left alone.
		if got := Decode(make([]complex64, 5), test.block); !slices.Equal(got, test.want) {
			t.Errorf("%v: got %v, want %v", test.block.Format, got, test.want)
		}
		if got := Decode(make([]complex64, 1), test.block); !slices.Equal(got, test.want[:1]) {
			t.Errorf("%v into one sample: got %v", test.block.Format, got)
		}
	}
}

func TestEveryIntegerSurvivesARoundTrip(t *testing.T) {
	var every []byte
	for word := range 1 << 16 {
		every = binary.LittleEndian.AppendUint16(binary.LittleEndian.AppendUint16(every, uint16(word)), ^uint16(word))
	}
	for _, format := range []Format{CS8, CU8, CS16} {
		block := Block{format, every}
		again := Encode(Block{format, make([]byte, len(every))}, Decode(make([]complex64, block.Len()), block))
		if !bytes.Equal(again.Data, every) {
			t.Errorf("%v changes on the way", format)
		}
	}
}

func TestEncodeRoundsSaturatesAndSilencesNaN(t *testing.T) {
	inf, nan := float32(math.Inf(1)), float32(math.NaN())
	samples := []complex64{1 - 1i, complex(-inf, inf), complex(nan, 1.6/128)}
	for format, want := range map[Format][]byte{
		CS8:  {0x7f, 0x80, 0x80, 0x7f, 0, 2},
		CU8:  {255, 0, 0, 255, 128, 129},
		CS16: {0xff, 0x7f, 0, 0x80, 0, 0x80, 0xff, 0x7f, 0, 0, 0x9a, 1},
	} {
		if got := Encode(Block{format, make([]byte, 100)}, samples); !bytes.Equal(got.Data, want) {
			t.Errorf("%v: got % x, want % x", format, got.Data, want)
		}
	}
}

func TestViewsShareMemory(t *testing.T) {
	samples := make([]complex64, 4)
	Encode(View(samples).Slice(1, 3), []complex64{1i, 2i, 3i})
	if want := []complex64{0, 1i, 2i, 0}; !slices.Equal(samples, want) || View(nil).Len() != 0 {
		t.Errorf("got %v, want %v", samples, want)
	}
}

func TestParseFormat(t *testing.T) {
	for _, format := range []Format{CF32, CS16, CS8, CU8} {
		if got, err := ParseFormat(strings.ToUpper(format.String())); got != format || err != nil {
			t.Errorf("%v reads as %v, %v", format, got, err)
		}
	}
	if _, err := ParseFormat("cs12"); err == nil || !strings.Contains(err.Error(), "cs8, cu8, cs16 or cf32") {
		t.Errorf("an unknown format: %v", err)
	}
}
