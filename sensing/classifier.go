package sensing

import (
	"math/bits"
	"slices"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/kernel"
	"github.com/coexistd/coexistd/sensing/internal/modulation"
	"github.com/coexistd/coexistd/sensing/internal/trace"
	"github.com/coexistd/coexistd/units"
)

// MaxClassified is the longest look in which a Detector dismisses anything, and
// the most of a burst that a Classifier reads.
const MaxClassified = 20 * time.Millisecond

// A Burst is one transmission in a recording.
type Burst struct {
	// Samples run from its start to its end, within a few microseconds. Those
	// beyond MaxClassified are not read, and may be left out if Cut is set.
	Samples iq.Block
	// Noise is the whole band's, without DC.
	Noise units.DBFS
	// DC is the receiver's offset, as the mean of quiet samples. Left out, it passes for a carrier at 0 Hz.
	DC complex64
	// Cut says that the transmission may have begun earlier or ended later, so that its length means nothing.
	Cut bool
}

const (
	// A burst is named by up to maxPieces pieces, spread over its length.
	pieceTime = 500 * time.Microsecond
	maxPieces = 8
	// A piece has at least leastPiece samples, and at most mostPiece, whatever the rate.
	leastPiece, mostPiece = 512, 1 << 15
	// leastSamples is the shortest burst that can be named.
	leastSamples = 16
	// OFDM's preamble and SIGNAL symbol are over within preambleTime of a burst's
	// start, and the short preamble and header of 802.11b last headerTime.
	preambleTime, headerTime = 28 * time.Microsecond, 96 * time.Microsecond
)

// A Classifier names bursts that were recorded at one sample rate. Only one goroutine may use it at a time.
type Classifier struct {
	rate   units.Hertz
	meter  *modulation.Meter
	piece  []complex64 // with a margin of silence at either end, for filters to run into
	margin int
	plans  []*kernel.Plan // of each power of two, from the longest frame down
	sums   []float32
	power  []float32
}

// NewClassifier returns a classifier for a sample rate.
func NewClassifier(rate units.Hertz) (*Classifier, error) {
	if _, err := (Config{SampleRate: rate}).complete(); err != nil {
		return nil, err
	}
	// Bins of 60 to 120 kHz resolve Bluetooth's flanks.
	longest := 1 << bits.Len(uint(max(16, min(1023, rate/(120*units.KHz)))))
	margin := int(min(1024, kernel.TapRun+4e-6*float64(rate)))
	c := &Classifier{
		margin: margin,
		rate:   rate,
		meter:  modulation.NewMeter(),
		piece:  make([]complex64, 2*margin+int(max(leastPiece, min(mostPiece, pieceTime.Seconds()*float64(rate))))),
		sums:   make([]float32, longest),
		power:  make([]float32, longest),
	}
	for size := longest; size >= leastSamples; size /= 2 {
		plan, err := kernel.New(Hann.coefficients(size))
		if err != nil {
			return nil, err
		}
		c.plans = append(c.plans, plan)
	}
	return c, nil
}

// Classify returns the kind of a burst. Where signals overlap, it is Wi-Fi if that
// shows anywhere, or else the kind that is strongest for most of the time.
func (c *Classifier) Classify(b Burst) Kind {
	length, room := b.Samples.Len(), len(c.piece)-2*c.margin
	read := int(min(float64(length), max(float64(room), MaxClassified.Seconds()*float64(c.rate))))
	size := min(read, room)
	if size < leastSamples {
		return Unknown
	}
	pieces := min(maxPieces, (read+size*3/4)/size)
	var votes [len(kindNames)]int
	for i := range pieces {
		start := i * (read - size) / max(1, pieces-1)
		s, spectrum, ok := c.sight(b.Samples.Slice(start, start+size), b)
		if !ok {
			continue
		}
		if i == 0 && !b.Cut {
			s.whole = float64(c.margin+length) / float64(c.rate)
		}
		f := name(c.meter, s)
		if i == 0 && f.kind != WiFi {
			f = c.nameOpening(s, f)
		}
		if f.kind == WiFi || c.wifiBeside(s, spectrum) {
			return WiFi
		}
		// A packet's start tells Bluetooth from its twins, and the rest of it does not.
		if votes[f.kind]++; i == 0 && f.could.Has(Bluetooth) && !f.could.Has(Microwave) {
			votes[f.kind] += 2 * maxPieces
		}
	}
	if votes[Microwave] > 0 && 4*votes[Microwave] >= votes[Other] { // it lingers at the top of its sweep
		votes[Microwave] += votes[Other]
	}
	votes[Unknown] = 0
	return Kind(slices.Index(votes[:], slices.Max(votes[:])))
}

// nameOpening improves on a finding by the burst's first microseconds, in which each standard is
// easiest to know: OFDM sends its training fields, CCK the Barker code, and EDR a header in GFSK.
func (c *Classifier) nameOpening(s sighting, f finding) finding {
	first := func(d time.Duration) sighting {
		part := s
		part.Samples, part.hurried = s.Samples.Slice(0, min(s.Samples.Len(), 2*c.margin+c.rate.Samples(d))), true
		return part
	}
	switch s.preamble = preambleOf(c.meter, first(preambleTime)); {
	case s.preamble > proof:
		return certainly(WiFi)
	case f.kind == Unknown:
		return name(c.meter, first(headerTime))
	}
	return f
}

// wifiBeside reports whether Wi-Fi comes out on either side of a narrow signal that is stronger.
func (c *Classifier) wifiBeside(s sighting, spectrum trace.Spectrum) bool {
	if s.Form == trace.Wide {
		return false
	}
	for _, way := range [...]units.Hertz{-1, 1} {
		if flank, ok := spectrum.Beside(s.Outline, way); ok && spectrum.Share(flank.Band) > 4*distortion(c.piece[:s.Samples.Len()]) {
			beside := sighting{Source: s.Source, Outline: flank, hurried: true}
			// The filter's slopes have to fit in too.
			beside.Band.Width /= 1.6
			beside.occupied = spectrum.Occupied(beside.Band)
			if nameWide(c.meter, beside) == WiFi {
				return true
			}
		}
	}
	return false
}

// distortion returns the share of the power that clipping has moved into harmonics, which are broad and
// keep their signal's symbol clock. Clipping makes the circle of the samples square, and so gives x⁴ a mean.
func distortion(samples []complex64) float64 {
	var sum complex128
	var sizes float64
	for _, x := range samples {
		square := complex128(x) * complex128(x)
		sum, sizes = sum+square*square, sizes+norm(square)
	}
	return norm(sum) / (16 * sizes * sizes)
}

// sight outlines the strongest signal in a piece of a burst, and returns the piece's spectrum. It reports whether there is a signal.
func (c *Classifier) sight(block iq.Block, b Burst) (sighting, trace.Spectrum, bool) {
	x := iq.Decode(c.piece[c.margin:], block)
	padded := c.piece[:len(x)+2*c.margin]
	clear(padded[c.margin+len(x):])
	stats := kernel.Measure(iq.View(x))
	if !(stats.Energy > 0 && stats.Energy < 1e30) {
		return sighting{}, trace.Spectrum{}, false
	}
	total, mean := stats.Energy/float64(len(x)), stats.Sum/complex(float64(len(x)), 0)
	// The offset wanders a little. A mean that is further from it is the signal's own.
	dc := complex128(b.DC)
	if norm(mean-dc) < spikeWander*norm(dc)+b.Noise.MeanSquare() {
		dc = mean
	}
	total += norm(mean-dc) - norm(mean)
	for i := range x {
		x[i] -= complex64(dc)
	}
	noise := b.Noise.MeanSquare()
	if !(noise > total*1e-6) {
		noise = total * 1e-6 // no transmitter is cleaner
	}
	spectrum := c.spectrum(x, noise)
	// The noise may have been measured where a signal never pauses, or not at all.
	quiet := c.sums[:spectrum.Cells]
	copy(quiet, spectrum.Power)
	slices.Sort(quiet)
	if median := quiet[len(quiet)/2]; median > 0 && median < 0.5 {
		noise *= float64(median)
		spectrum = c.spectrum(x, noise)
	}

	s := sighting{Source: modulation.Source{Samples: iq.View(padded), Rate: c.rate, Noise: noise}, Outline: spectrum.Strongest()}
	if s.Form == trace.Wide && s.Level < 2 { // too faint to outline, or the noise was measured on it
		s.Band = units.Band{Width: c.rate}
	}
	if s.Form == trace.Wide && s.Band.Width <= widestFSK {
		s.Band.Center = spectrum.Centroid(s.Band.Center, s.Band.Width/2)
	}
	s.occupied = spectrum.Occupied(s.Band)
	s.power = spectrum.Excess(s.Band) * noise / float64(spectrum.Cells)
	s.share = spectrum.Share(s.Band)
	return s, spectrum, true
}

// spectrum returns that of some samples over the noise, from frames that overlap by half.
func (c *Classifier) spectrum(x []complex64, noise float64) trace.Spectrum {
	plan := c.plans[slices.IndexFunc(c.plans, func(p *kernel.Plan) bool { return p.Size() <= len(x) })]
	size := plan.Size()
	clear(c.sums)
	frames := plan.Accumulate(c.sums, iq.View(x)).Frames + plan.Accumulate(c.sums, iq.View(x[size/2:])).Frames
	for i := range size {
		c.power[i] = float32(float64(c.sums[(i+size/2)%size]) * float64(size) / (float64(frames) * noise))
	}
	const hannBins = 1.94 // adjacent bins that are worth one independent bin
	axis := trace.Axis{Cells: size, First: -c.rate / 2, Step: c.rate / units.Hertz(size)}
	return trace.Spectrum{Axis: axis, Power: c.power[:size], Shape: float64(frames) / hannBins}
}

func norm(x complex128) float64 { return real(x)*real(x) + imag(x)*imag(x) }
