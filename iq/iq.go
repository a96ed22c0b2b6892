// Package iq owns the in-memory formats of complex samples, so that a radio can
// hand its native samples to a detector without converting or copying them.
//
// Samples are interleaved I, Q and little-endian. Full scale is 1 per
// component: signed integers are divided by 2^(bits-1), and CU8 is (x-127.5)/128.
package iq

import (
	"encoding/binary"
	"fmt"
	"math"
	"strings"
	"unsafe"
)

// A Format is a way to store one complex sample.
type Format uint8

// The formats that radios deliver.
const (
	CF32 Format = iota // float32
	CS16               // int16: USRP
	CS8                // int8: HackRF
	CU8                // uint8: RTL-SDR
)

var formats = [...]struct {
	name string
	size int
}{CF32: {"cf32", 8}, CS16: {"cs16", 4}, CS8: {"cs8", 2}, CU8: {"cu8", 2}}

// ParseFormat returns the format with the given name, in any case.
func ParseFormat(name string) (Format, error) {
	for f, format := range formats {
		if strings.EqualFold(name, format.name) {
			return Format(f), nil
		}
	}
	return 0, fmt.Errorf("unknown sample format %q: use cs8, cu8, cs16 or cf32", name)
}

// Size returns the bytes in one complex sample.
func (f Format) Size() int { return formats[f].size }

func (f Format) String() string { return formats[f].name }

// A Block is a run of consecutive samples. It is a view: copies share Data.
type Block struct {
	Format Format
	Data   []byte
}

// View returns samples as a CF32 block that shares their memory.
func View(samples []complex64) Block {
	bytes := (*byte)(unsafe.Pointer(unsafe.SliceData(samples)))
	return Block{CF32, unsafe.Slice(bytes, len(samples)*CF32.Size())}
}

// Len returns the number of whole samples.
func (b Block) Len() int { return len(b.Data) / b.Format.Size() }

// Slice returns the samples from index from up to, but without, index to.
func (b Block) Slice(from, to int) Block {
	size := b.Format.Size()
	return Block{b.Format, b.Data[from*size : to*size]}
}

// Decode converts as many samples of src as fit into dst and returns that part of dst.
func Decode(dst []complex64, src Block) []complex64 {
	dst = dst[:min(len(dst), src.Len())]
	data := src.Data
	switch src.Format {
	case CF32:
		copy(View(dst).Data, data)
	case CS16:
		for i := range dst {
			pair := binary.LittleEndian.Uint32(data[4*i:])
			dst[i] = complex(float32(int16(pair))/32768, float32(int16(pair>>16))/32768)
		}
	case CS8:
		for i := range dst {
			dst[i] = complex(float32(int8(data[2*i]))/128, float32(int8(data[2*i+1]))/128)
		}
	case CU8:
		for i := range dst {
			dst[i] = complex((float32(data[2*i])-127.5)/128, (float32(data[2*i+1])-127.5)/128)
		}
	}
	return dst
}

// Encode converts as many samples of src as fit into dst and returns that part
// of dst. Integer formats round to the nearest step, saturate, and store NaN as zero.
func Encode(dst Block, src []complex64) Block {
	src = src[:min(len(src), dst.Len())]
	data := dst.Data
	switch dst.Format {
	case CF32:
		copy(data, View(src).Data)
	case CS16:
		for i, s := range src {
			pair := uint32(uint16(quantise(real(s)*32768, 32768))) | uint32(quantise(imag(s)*32768, 32768))<<16
			binary.LittleEndian.PutUint32(data[4*i:], pair)
		}
	case CS8:
		for i, s := range src {
			data[2*i], data[2*i+1] = byte(quantise(real(s)*128, 128)), byte(quantise(imag(s)*128, 128))
		}
	case CU8:
		for i, s := range src {
			data[2*i], data[2*i+1] = byte(quantise(real(s)*128-0.5, 128)+128), byte(quantise(imag(s)*128-0.5, 128)+128)
		}
	}
	return dst.Slice(0, len(src))
}

// quantise rounds x to an integer in [-scale, scale).
func quantise(x, scale float32) int32 {
	// Around 1.5·2²³ a float32 steps by one, so adding that rounds x to even and
	// leaves it in the low bits. NaN and huge values come out far off.
	const shift, shiftBits = 3 << 22, 0x4b400000
	n, top := int32(math.Float32bits(x+shift)-shiftBits), int32(scale)
	switch {
	case uint32(n+top) < uint32(2*top):
		return n
	case x > 0:
		return top - 1
	case x < 0:
		return -top
	default:
		return 0
	}
}
