// Package mask owns how much of a link's power falls into another band.
package mask

import "github.com/coexistd/coexistd/units"

// ModemACLR is the least leakage ratio of a waveform that the daemon sends. For
// one at the configured level, it says that the channel holds its 99% bandwidth.
const ModemACLR units.Decibel = 20

// Share returns the share of a transmitter's power, in the channel from, that
// falls into another band. The power is spread evenly over the channel. A band
// of the same width on either side holds aclr less: the adjacent-channel
// leakage ratio, which is zero for a transmitter that leaks nothing.
//
// Nothing says where in those bands the leakage lies, so a narrower band that
// is inside one of them is taken to get all of it.
func Share(from, into units.Band, aclr units.Decibel) float64 {
	share := float64(from.Overlap(into) / from.Width)
	if aclr == 0 {
		return share
	}
	below, above := from, from
	below.Center, above.Center = from.Center-from.Width, from.Center+from.Width
	beside := (below.Overlap(into) + above.Overlap(into)) / min(from.Width, into.Width)
	return min(1, share+float64(beside)*(-aclr).Ratio())
}
