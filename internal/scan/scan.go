// Package scan owns sweeps over more spectrum than a radio samples at once: the
// stitched spectrum, its CSV form, and each channel's temperature and occupancy.
package scan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

const (
	// A look lasts lookTime, or lookFrames frames if that is longer.
	lookTime   = 2 * time.Millisecond
	lookFrames = 16
	// settling is passed over after tuning. A HackRF's noise starts several
	// decibels low, and a floor learned from that would make all later noise a signal.
	settling = 5 * time.Millisecond
	// maxOverflows is how many gaps in a row show that the host cannot keep up.
	maxOverflows = 20
)

// Config describes a scan.
type Config struct {
	Range units.Band
	// Recorded holds the centers of the captures, if the radio is a recording.
	Recorded []units.Hertz
	// Bin is the widest that a bin may be. The FFT size is a power of two, so most are narrower.
	Bin units.Hertz
	// Dwell is how much signal each tuning examines in a sweep, rounded up to whole looks.
	Dwell    time.Duration
	Channels []Channel
	// Detector's sample rate, FFT size, known noise and Classify are set by the scan.
	Detector sensing.Config
	// Calibration may be nil. Where it has no answer, the radio's nominal figure is used.
	Calibration *sdr.Calibration
}

// A Scanner sweeps one radio, which it does not close.
type Scanner struct {
	radio    sdr.Device
	plan     plan
	detector *sensing.Detector
	stops    []stop
	channels []Channel
	// lookSamples is the length of a look, and looks how many a stop takes in a sweep.
	lookSamples, looks int
	settlingSamples    int
	estimated          bool
	primed             bool

	sweeps, overflows int
	levels            []units.DBFS
	// sweep gathers the sweep in progress, and row the whole sweeps since the last Row.
	sweep, row []units.Watt
	rowSweeps  int
}

// A stop is a hop, and what is measured there.
type stop struct {
	hop
	fullScale units.Watt
	parts     []part
}

// New plans a scan, and refuses one that the radio cannot do.
func New(radio sdr.Device, c Config) (*Scanner, error) {
	info := radio.Info()
	p, err := newPlan(info, c.Range, c.Bin, c.Recorded...)
	if err != nil {
		return nil, err
	}
	covered := Coverage{c.Range}
	if len(c.Recorded) > 0 {
		covered = Cover(c.Range, c.Recorded, info.SampleRate)
	}
	for _, channel := range c.Channels {
		if !covered.Holds(channel) || !(channel.Band.Width > 0) {
			return nil, fmt.Errorf("channel %q (%v) is not inside the scanned range", channel.Name, channel.Band)
		}
	}
	if c.Dwell <= 0 || c.Dwell > time.Hour {
		return nil, fmt.Errorf("the dwell is %v, but must be above zero and at most 1 h", c.Dwell)
	}
	if c.Calibration != nil {
		if err := c.Calibration.Check(info); err != nil {
			return nil, err
		}
	}
	table := cmp.Or(c.Calibration, &sdr.Calibration{})
	c.Detector.SampleRate, c.Detector.FFTSize, c.Detector.Classify = info.SampleRate, p.fftSize, true
	c.Detector.KnownNoise = func(center units.Hertz) (units.DBFS, bool) { return table.Noise(center, info.RXGain) }
	detector, err := sensing.NewDetector(c.Detector)
	if err != nil {
		return nil, err
	}

	s := &Scanner{
		radio: radio, plan: p, detector: detector, channels: c.Channels,
		lookSamples:     max(info.SampleRate.Samples(lookTime), lookFrames*p.fftSize),
		settlingSamples: info.SampleRate.Samples(settling),
		sweep:           make([]units.Watt, p.bins), row: make([]units.Watt, p.bins),
	}
	s.looks = max(1, (info.SampleRate.Samples(c.Dwell)+s.lookSamples-1)/s.lookSamples)
	for _, h := range p.hops {
		fullScale, known := table.RXFullScale(h.center, info.RXGain)
		if !known {
			fullScale, s.estimated = info.Nominal.RX, true
		}
		s.stops = append(s.stops, stop{h, fullScale.Watts(), cut(p, h, c.Channels)})
	}
	return s, nil
}

// Sweep visits every tuning once. If it fails or is cancelled, what earlier sweeps found stays valid.
func (s *Scanner) Sweep(ctx context.Context) (err error) {
	defer func() { err = errors.Join(err, s.radio.Rest()) }()
	if !s.primed {
		// A signal that fills one tuning is told from noise by the others, so
		// the detector sees them all before any verdict counts.
		for i := range s.stops {
			if err := s.visit(ctx, &s.stops[i], 1, false); err != nil {
				return err
			}
		}
		s.primed = true
	}
	clear(s.sweep)
	for i := range s.stops {
		if err := s.visit(ctx, &s.stops[i], s.looks, true); err != nil {
			return err
		}
	}
	for i, power := range s.sweep {
		s.row[i] += power / units.Watt(s.looks)
	}
	s.sweeps++
	s.rowSweeps++
	return nil
}

func (s *Scanner) visit(ctx context.Context, at *stop, looks int, counts bool) error {
	if err := s.radio.Listen(at.center); err != nil {
		return fmt.Errorf("tuning to %v: %w", at.center, err)
	}
	if err := s.look(ctx, at.center, s.settlingSamples); err != nil {
		return err
	}
	for range looks {
		if err := s.look(ctx, at.center, s.lookSamples); err != nil {
			return err
		}
		// The floor learns from whole slices, however the channels lie.
		for _, slice := range at.slices {
			s.detector.Finish(s.plan.band(slice))
		}
		if counts {
			s.count(at)
		}
	}
	return nil
}

// look feeds the detector one unbroken run of samples. It learns nothing from them until Finish.
func (s *Scanner) look(ctx context.Context, center units.Hertz, samples int) error {
	s.detector.Begin(center)
	for left, gaps := samples, 0; left > 0; {
		if err := ctx.Err(); err != nil {
			return err
		}
		block, err := s.radio.Read(left)
		switch {
		case err == nil:
			s.detector.Add(block)
			left -= block.Len()
		case !errors.Is(err, sdr.ErrOverflow):
			return fmt.Errorf("receiving at %v: %w", center, err)
		case gaps == maxOverflows:
			return fmt.Errorf("the host does not keep up, so lower the sample rate: %w", err)
		default:
			s.detector.Begin(center)
			left = samples
			gaps++
			s.overflows++
		}
	}
	return nil
}

// count adds the finished look to the spectrum and to the channels.
func (s *Scanner) count(at *stop) {
	s.levels = s.detector.Spectrum(s.levels)
	for _, slice := range at.slices {
		for bin := slice.from; bin < slice.to; bin++ {
			s.sweep[bin] += at.watts(s.levels[bin-at.centerBin+s.plan.fftSize/2])
		}
	}
	for i := range at.parts {
		at.parts[i].add(s.detector.PeekFor(at.parts[i].band, sensing.Kinds{}), at)
	}
}

func (at *stop) watts(level units.DBFS) units.Watt {
	return units.Watt(level.MeanSquare()) * at.fullScale
}
