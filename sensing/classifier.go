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
	// Noise is the whole band's, without DC, and DC the receiver's offset. If
	// that is unknown leave it zero; a carrier at 0 Hz is then taken for it.
	Noise, DC units.DBFS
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
		s, ok := c.sight(b.Samples.Slice(start, start+size), b)
		if !ok {
			continue
		}
		if i == 0 && !b.Cut {
			s.whole = float64(c.margin+length) / float64(c.rate)
		}
		f := name(c.meter, s)
		if header := c.margin + c.rate.Samples(firstNarrowAttempt); i == 0 && f.kind == Unknown && s.enclosed() && header < size {
			s.Samples, s.hurried = s.Samples.Slice(0, header), true // EDR is easiest to know by its GFSK header
			f = name(c.meter, s)
		}
		// A packet's start tells Bluetooth from its twins, and the rest of it does not.
		if f.kind == WiFi || i == 0 && f.kind != Unknown && f.could.Has(Bluetooth) && !f.could.Has(Microwave) {
			return f.kind
		}
		votes[f.kind]++
	}
	if votes[Microwave] > 0 && 4*votes[Microwave] >= votes[Other] { // it lingers at the top of its sweep
		votes[Microwave] += votes[Other]
	}
	votes[Unknown] = 0
	return Kind(slices.Index(votes[:], slices.Max(votes[:])))
}

// sight outlines the strongest signal in a piece of a burst, and reports whether there is one.
func (c *Classifier) sight(block iq.Block, b Burst) (sighting, bool) {
	x := iq.Decode(c.piece[c.margin:], block)
	padded := c.piece[:len(x)+2*c.margin]
	clear(padded[c.margin+len(x):])
	stats := kernel.Measure(iq.View(x))
	if !(stats.Energy > 0 && stats.Energy < 1e30) {
		return sighting{}, false
	}
	total, mean := stats.Energy/float64(len(x)), stats.Sum/complex(float64(len(x)), 0)
	// A mean that is far above the receiver's offset is the signal's own.
	if dc := real(mean)*real(mean) + imag(mean)*imag(mean); !(dc > 10*b.DC.MeanSquare()+b.Noise.MeanSquare()) {
		total -= dc
		for i := range x {
			x[i] -= complex64(mean)
		}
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
	s.alone = s.power > 0.6*total
	return s, true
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
