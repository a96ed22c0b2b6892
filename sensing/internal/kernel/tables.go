//go:build cgo

package kernel

import (
	"math"
	"slices"
	"unsafe"
)

// tables hold what the tuned transform reads besides samples. The algorithm and
// its notation are in spectrum.h.
type tables struct {
	rows           int
	radices        []int
	floatWindow    []float32
	integerWindow  []float32
	firstRows      []uint32
	columnTwiddles []float32
	rowTwiddles    []float32
	work           []float32
}

// integerFullScale is the full scale of every integer format once loaded; see samples.h.
const integerFullScale = 1 << 31

func newTables(window []float64, lanes int) tables {
	rows := len(window) / lanes
	radices := chooseRadices(rows, lanes)
	return tables{
		rows:           rows,
		radices:        radices,
		floatWindow:    windowTable(window, lanes, radices[0], 1),
		integerWindow:  windowTable(window, lanes, radices[0], integerFullScale),
		firstRows:      firstRows(rows, radices),
		columnTwiddles: columnTwiddles(radices),
		rowTwiddles:    rowTwiddles(rows, lanes),
		work:           aligned(2 * len(window)),
	}
}

// chooseRadices splits a column FFT into passes of radix 8, or 4 where it must.
func chooseRadices(rows, lanes int) []int {
	var radices []int
	for rows > 1 {
		radix := 8
		// The first pass also carries the statistics, and at radix 8 it does not
		// fit in the 16 registers of AVX2.
		crowded := lanes == 8 && len(radices) == 0 && rows != 8
		if rows == 4 || rows == 16 || crowded {
			radix = 4
		}
		radices = append(radices, radix)
		rows /= radix
	}
	return radices
}

// windowTable lists the window's rows in the order in which the first pass visits them.
func windowTable(window []float64, lanes, radix int, fullScale float64) []float32 {
	table := aligned(len(window))[:0]
	stride := len(window) / radix
	for start := 0; start < stride; start += lanes {
		for at := start; at < len(window); at += stride {
			for _, w := range window[at : at+lanes] {
				table = append(table, float32(w/fullScale))
			}
		}
	}
	return table
}

// firstRows reverses the mixed-radix digits of each first-pass butterfly's
// number: the last pass joins DFTs of rows that differ in the lowest digit.
func firstRows(rows int, radices []int) []uint32 {
	table := make([]uint32, rows/radices[0])
	for butterfly := range table {
		digits, span := butterfly, rows
		for _, radix := range slices.Backward(radices[1:]) {
			span /= radix
			table[butterfly] += uint32(digits % radix * span)
			digits /= radix
		}
	}
	return table
}

// columnTwiddles lists W(span·radix)^(k·r), r > 0, for each pass after the first, as re, im.
func columnTwiddles(radices []int) []float32 {
	var table []float32
	span := radices[0]
	for _, radix := range radices[1:] {
		for k := range span {
			for r := 1; r < radix; r++ {
				re, im := twiddle(span*radix, k*r)
				table = append(table, re, im)
			}
		}
		span *= radix
	}
	return table
}

// rowTwiddles lists W(N)^(l·k), l > 0, for each tile, as a vector of re and one of im over k.
func rowTwiddles(rows, lanes int) []float32 {
	table := aligned(2 * rows * (lanes - 1))
	next := table
	for tile := 0; tile < rows; tile += lanes {
		for l := 1; l < lanes; l++ {
			for i := range lanes {
				next[i], next[lanes+i] = twiddle(rows*lanes, l*(tile+i))
			}
			next = next[2*lanes:]
		}
	}
	return table
}

// twiddle returns W(n)^k = exp(-2πj·k/n).
func twiddle(n, k int) (re, im float32) {
	sin, cos := math.Sincos(-2 * math.Pi * float64(k) / float64(n))
	return float32(cos), float32(sin)
}

// aligned returns n floats that start on a cache line. Go's heap does not move.
func aligned(n int) []float32 {
	const line, floatBytes = 64, 4
	room := make([]float32, n+line/floatBytes)
	skip := -uintptr(unsafe.Pointer(&room[0])) % line / floatBytes
	return room[skip:][:n]
}
