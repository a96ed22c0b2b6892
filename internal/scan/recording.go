package scan

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/coexistd/coexistd/units"
)

// Coverage is what a recording holds: bands in order, with gaps between them.
type Coverage []units.Band

// Cover returns the part of span that captures at the given centers hold.
func Cover(span units.Band, centers []units.Hertz, rate units.Hertz) (all Coverage) {
	for _, center := range slices.Sorted(slices.Values(centers)) {
		low, high := max(span.Low(), center-rate/2), min(span.High(), center+rate/2)
		if n := len(all); n > 0 && low <= all[n-1].High()+rounding {
			low, all = all[n-1].Low(), all[:n-1]
		}
		if high-low > rounding {
			all = append(all, between(low, high))
		}
	}
	return all
}

// Holds reports whether all of a channel is covered.
func (c Coverage) Holds(channel Channel) bool { return slices.ContainsFunc(c, channel.Within) }

// Tile is the function Tile for each band, with the numbers running on.
func (c Coverage) Tile(width units.Hertz) (all []Channel, err error) {
	numbered := 0
	for _, band := range c {
		channels, err := Tile(band, width)
		if err != nil {
			return nil, err
		}
		for _, channel := range channels {
			if _, err := strconv.Atoi(channel.Name); err == nil {
				numbered++
				channel.Name = strconv.Itoa(numbered)
			}
			all = append(all, channel)
		}
		if len(all) > MaxChannels {
			return nil, fmt.Errorf("that makes more than the limit of %d channels: choose a greater width", MaxChannels)
		}
	}
	return all, nil
}

// stayAt plans one hop for each center of a recording. Tuning elsewhere would
// show nothing new, and would wrap one edge of a capture around to the other.
// Where captures overlap, a bin comes from the nearest.
func (p *plan) stayAt(centers []units.Hertz) {
	var middles []int
	for _, center := range centers {
		middles = append(middles, int(math.Floor(float64((center-p.low)/p.step)+1e-6)))
	}
	slices.Sort(middles)
	middles = slices.Compact(middles)
	for i, middle := range middles {
		own := slice{max(0, middle-p.fftSize/2), min(p.bins, middle+p.fftSize/2)}
		if i > 0 {
			own.from = max(own.from, (middles[i-1]+middle)/2)
		}
		if i+1 < len(middles) {
			own.to = min(own.to, (middle+middles[i+1])/2)
		}
		h := hop{center: p.band(slice{middle, middle + 1}).Center, centerBin: middle}
		// Equal slices, so that none is a sliver.
		length := own.to - own.from
		for n, count := 0, (length*slicesPerRate+p.fftSize-1)/p.fftSize; n < count; n++ {
			h.slices = append(h.slices, slice{own.from + n*length/count, own.from + (n+1)*length/count})
		}
		if len(h.slices) > 0 {
			p.hops = append(p.hops, h)
		}
	}
}

// runs returns the stretches of bins that the hops measure, in order.
func (p plan) runs() (runs []slice) {
	var all []slice
	for _, h := range p.hops {
		all = append(all, h.slices...)
	}
	slices.SortFunc(all, func(a, b slice) int { return a.from - b.from })
	for _, s := range all {
		if n := len(runs); n > 0 && runs[n-1].to == s.from {
			runs[n-1].to = s.to
		} else {
			runs = append(runs, s)
		}
	}
	return runs
}
