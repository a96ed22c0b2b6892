package sim

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/coexistd/coexistd/units"
)

const (
	// filterSpan is the length of the low-pass filter, in samples at the lower rate.
	filterSpan = 64
	// transition is the width of a Blackman-windowed filter's skirt, as a share
	// of that rate. Beyond the skirt it is 74 dB down.
	transition = 5.5 / filterSpan
	// timeSteps is how finely a sample is divided for interpolation.
	timeSteps = 256
)

// A resampler carries samples to a receiver on another center or rate. It moves
// the band that both share to 0 Hz, filters out the rest while it interpolates,
// and moves that band to where the receiver sees it. All of this is linear, so
// pieces can go through one by one and still join up.
type resampler struct{ i, q []float32 }

// add adds samples, which fill the band sent and start at index first, to m.
func (r *resampler) add(m *mixer, sent units.Band, first int64, samples []complex64, amplitude float64) {
	tuned := m.device.band()
	shared := between(max(sent.Low(), tuned.Low()), min(sent.High(), tuned.High()))
	// The skirt lies inside the shared band, so that nothing aliases.
	width := shared.Width - transition*min(sent.Width, tuned.Width)
	design := filterDesign{stride: float64(sent.Width / tuned.Width), width: float64(width / sent.Width)}
	taps := design.taps()
	reach := float64(taps / 2)

	from := max(m.first, int64(math.Ceil((float64(first)-reach)/design.stride)))
	to := min(m.end, int64(math.Ceil((float64(first)+float64(len(samples))+reach)/design.stride)))
	if width <= 0 || from >= to {
		return
	}

	// The input runs from base, with zeros where the piece has no samples.
	base := int64(float64(from)*design.stride) - int64(taps/2-1)
	n := int(int64(float64(to-1)*design.stride)-base) + taps/2 + 1
	r.i, r.q = slices.Grow(r.i[:0], n)[:n], slices.Grow(r.q[:0], n)[:n]
	clear(r.i)
	clear(r.q)
	start := max(first, base)
	phasor, turn := oscillator(float64((sent.Center-shared.Center)/sent.Width), start)
	for k := start; k < min(first+int64(len(samples)), base+int64(n)); k++ {
		x := complex128(samples[k-first]) * phasor
		r.i[k-base], r.q[k-base] = float32(real(x)), float32(imag(x))
		phasor *= turn
	}

	rows := filters.get(design, filterDesign.build)
	phasor, turn = oscillator(float64((shared.Center-tuned.Center)/tuned.Width), from)
	phasor *= complex(amplitude, 0)
	out := m.window(from, to)
	for k := range out {
		at := float64(from+int64(k)) * design.stride
		whole := int64(at)
		row := rows[int((at-float64(whole))*float64(len(rows)-1)+0.5)]
		j := whole - int64(taps/2-1) - base
		y := complex(blas.Sdot(taps, row, 1, r.i[j:], 1), blas.Sdot(taps, row, 1, r.q[j:], 1))
		out[k] += complex64(complex128(y) * phasor)
		phasor *= turn
	}
}

// oscillator returns a carrier's value at a sample, and its turn per sample.
func oscillator(cyclesPerSample float64, index int64) (phasor, turn complex128) {
	_, phase := math.Modf(cyclesPerSample * float64(index))
	return cmplx.Rect(1, 2*math.Pi*phase), cmplx.Rect(1, 2*math.Pi*cyclesPerSample)
}

// A filterDesign describes a low-pass filter in terms of its input rate.
type filterDesign struct {
	// stride is the number of input samples for each one put out.
	stride float64
	// width is the share of the rate between the two -6 dB points.
	width float64
}

var filters = cache[filterDesign, [][]float32]{limit: 64}

func (f filterDesign) taps() int { return filterSpan * int(math.Ceil(f.stride)) }

// build returns a windowed sinc for each of several delays from 0 to 1 sample.
func (f filterDesign) build() [][]float32 {
	taps := f.taps()
	rows := make([][]float32, 1+int(math.Ceil(timeSteps/math.Ceil(f.stride))))
	if f.stride == math.Trunc(f.stride) {
		rows = rows[:2] // every output falls on an input
	}
	for i := range rows {
		rows[i] = make([]float32, taps)
		for j := range taps {
			t := float64(j-(taps/2-1)) - float64(i)/float64(len(rows)-1)
			sinc := f.width
			if t != 0 {
				sinc = math.Sin(math.Pi*f.width*t) / (math.Pi * t)
			}
			angle := 2 * math.Pi * t / float64(taps)
			rows[i][j] = float32(sinc * (0.42 + 0.5*math.Cos(angle) + 0.08*math.Cos(2*angle)))
		}
	}
	return rows
}
