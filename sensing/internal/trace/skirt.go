package trace

import "github.com/coexistd/coexistd/units"

// A corner is a point of a spectral mask: the power at a distance, against that in the middle.
type corner struct {
	distance units.Hertz
	level    units.Decibel
}

// masks are the most that is put down to a narrow signal, for each of the lobes:
// the skirts of Bluetooth and the side lobes of 802.15.4, down to a transmitter's
// own noise. Whatever stands above them is taken for another signal.
var masks = [len(lobes)][]corner{
	{{0, 0}, {0.75e6, -6}, {1e6, -14}, {1.5e6, -25}, {2e6, -34}, {3e6, -44}, {4e6, -49}},
	{{0, 0}, {1.5e6, -10}, {2.3e6, -17}, {3.2e6, -25}, {4.2e6, -31}, {6e6, -38}, {10e6, -46}, {12e6, -49}},
}

// newSkirts returns the masks as ratios, by distance in cells.
func newSkirts(axis Axis) (skirts [len(lobes)][]float32) {
	for i, mask := range masks {
		for c := range axis.Cells + 1 {
			distance := units.Hertz(c) * axis.Step
			for len(mask) > 1 && distance >= mask[1].distance {
				mask = mask[1:]
			}
			level := mask[0].level
			if len(mask) > 1 {
				level += (mask[1].level - level) * units.Decibel((distance-mask[0].distance)/(mask[1].distance-mask[0].distance))
			}
			skirts[i] = append(skirts[i], float32(level.Ratio()))
		}
	}
	return skirts
}

// A signal's power in one row may exceed its mean by these factors. Near its
// middle the power follows the data; far off it is the transmitter's steady noise.
const (
	lobeSwing  = 4
	skirtSwing = 3
	noiseSwing = 1.3
	wideSwing  = 2.5
	// skirtWidth is how far beyond its main lobe a narrow signal follows the data.
	skirtWidth = 1500 * units.KHz
	// shoulderWidth is how far beyond its outline a wide signal goes on, 25 dB down.
	shoulderWidth = 5 * units.MHz
)

// allow sets a trace's gain from its mean spectrum: what was measured around it,
// as far as its mask permits, so that a clean transmitter hides less than a dirty one.
func (w *Waterfall) allow(t *Trace, s Spectrum) {
	lo, hi := w.Between(t.Band.Low(), t.Band.High())
	if t.Form == Wide {
		for c := range t.Gain {
			t.Gain[c] = 1
		}
		for c, reach := max(0, lo-w.Count(shoulderWidth)), w.Count(core); c < min(w.Cells, hi+w.Count(shoulderWidth)); c++ {
			if c >= lo-1 && c <= hi {
				t.Gain[c] += wideSwing * max(0, smoothed(s.Power, c, 1), float32(t.Level)/300)
			} else {
				t.Gain[c] += wideSwing * max(0, min(smoothed(s.Power, c, reach), float32(t.Level)/300))
			}
		}
		return
	}

	level, skirt, farSwing := float32(t.Level), w.skirts[0], float32(noiseSwing)
	if t.Double() {
		skirt, farSwing = w.skirts[1], skirtSwing
	}
	near := w.Count(t.Band.Width/2 + skirtWidth)
	// A frame that comes and goes under the signal is not its noise, which is there from its head to its tail.
	head, tail := s.Power, s.Power
	if part := max(2, (t.To-t.From)/6); level*skirt[near] > 0.1 && t.To-t.From >= 2*part+2 {
		head = w.spectrum(w.scratch[2], w.rest, t.From+1, t.From+1+part).Power
		tail = w.spectrum(w.scratch[3], w.rest, t.To-1-part, t.To-1).Power
	}
	middle, half := float32((t.Band.Center-w.First)/w.Step), w.Count(core)
	for c := range t.Gain {
		// What passes one edge of the view comes back in at the other.
		distance := min(w.Cells, int(max(float32(c)-middle, middle-float32(c))))
		distance = min(distance, w.Cells-distance)
		most := level * skirt[distance]
		switch {
		case c >= lo && c < hi:
			t.Gain[c] = 1 + lobeSwing*max(0, s.Power[c]-1, most/4)
		case most < 0.02:
			t.Gain[c] = 1
		case distance < near:
			t.Gain[c] = 1 + min(most, skirtSwing*max(0, smoothed(s.Power, c, 1)))
		default:
			t.Gain[c] = 1 + min(most, farSwing*max(0, min(smoothed(head, c, half), smoothed(tail, c, half))))
		}
	}
}

// imageShare is the most of a signal that a receiver's unequal I and Q mirror about its center: 25 dB down.
const imageShare = 1.0 / 300

// allowImage adds to a trace's gain what was measured at its mirror image, as far as that can be its own.
func (w *Waterfall) allowImage(t *Trace, s Spectrum) {
	most := float32(imageShare * t.Level)
	if most < 0.02 {
		return
	}
	lo, hi := w.Between(-t.Band.High(), -t.Band.Low())
	for c := lo; c < hi; c++ {
		t.Gain[c] = max(t.Gain[c], 1+lobeSwing*min(most, smoothed(s.Power, c, 1)))
	}
}

// smoothed returns the mean excess within some cells of one.
func smoothed(power []float32, cell, reach int) float32 {
	near := power[max(0, cell-reach):min(len(power), cell+reach+1)]
	return sum(near)/float32(len(near)) - 1
}
