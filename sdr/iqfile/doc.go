// Package iqfile owns recordings of complex samples.
//
// A [Reader] streams SigMF recordings and archives, two-channel WAV and RF64,
// SDRangel's .sdriq and raw files, compressed or not, in constant memory. A [Writer]
// makes SigMF recordings. [OpenDevice] replays a recording as a receive-only radio.
package iqfile
