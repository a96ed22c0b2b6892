package node

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/radios"
	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

// overflowPatience is how long a receiver may overflow without completing a look.
const overflowPatience = 500 * time.Millisecond

// A sensor listens through an open radio, and keeps what it has heard. None of
// that survives a fault: the device that comes back may be another.
type sensor struct {
	*surroundings
	radio    *radio
	detector *sensing.Detector
	channels channels
	// samples is the length of a look at one tuning.
	samples int
	// ours is what the zone's links add at this receiver.
	ours contribution

	// spectra is nil unless they are shown.
	spectra *spectra
	// With keepSamples, kept holds the last look's, in case it turns out to be a detection.
	keepSamples bool
	kept        []byte
	keptCenter  units.Hertz
}

// newSensor keeps the channels that the radio can reach.
func newSensor(around *surroundings, r *radio, table *sdr.Calibration) (*sensor, error) {
	s := &sensor{surroundings: around, radio: r}
	for _, c := range s.cfg.Zone.Channels {
		if ch := newChannel(c, r.info.SampleRate, s.cfg.Sensing.Release); ch.within(r.info.Tuning) {
			s.channels = append(s.channels, ch)
		} else {
			s.log.Warn("the radio cannot tune to this channel, so it is left out", "channel", c.Name, "band", c.Band)
		}
	}
	if len(s.channels) == 0 {
		return nil, fmt.Errorf("it tunes from %v to %v, and no channel is centered there", r.info.Tuning.Low(), r.info.Tuning.High())
	}
	settings, err := radios.Detector(s.cfg.Sensing, r.info.SampleRate)
	if err != nil {
		return nil, err
	}
	if table != nil {
		settings.KnownNoise = func(center units.Hertz) (units.DBFS, bool) { return table.Noise(center, r.info.RXGain) }
	}
	if s.detector, err = sensing.NewDetector(settings); err != nil {
		return nil, err
	}
	s.samples = lookSamples(s.cfg, r.info, s.detector.FFTSize())
	return s, nil
}

// news is what a look has found that cannot wait for the next heartbeat.
type news int

const (
	noNews news = iota
	detected
	louder
	cleared
)

// look senses a channel. A look that was not quiet can confirm that a clear
// channel is still clear, and nothing else. A hit may have been our own links,
// and a miss on an occupied channel would count towards its release while the hits were ignored.
func (s *sensor) look(ch *channel, quiet func() bool) (news, error) {
	r, err := s.measure(ch, quiet)
	switch {
	case err != nil:
		return noNews, err
	case r.quiet:
		return s.record(ch, r), nil
	case ch.clear() && !r.hit:
		ch.record(r)
	default:
		ch.doubtful = true
	}
	return noNews, nil
}

func (s *sensor) record(ch *channel, r reading) news {
	before := ch.observation(0)
	ch.record(r)
	switch after := ch.observation(0); {
	case after.Occupied && !before.Occupied:
		s.counters.Detections++
		ch.detectedAt = s.Now()
		s.log.Info("primary user heard", "channel", ch.Name, "temperature", r.burst,
			"power", r.burst.Power(ch.Band.Width).DBm(), "clipped", r.clipped)
		return detected
	case before.Occupied && !after.Occupied:
		s.log.Info("channel clear", "channel", ch.Name)
		return cleared
	case after.Occupied && after.Temperature > 1.26*before.Temperature:
		// A rise of 1 dB may take a receiver past its limit.
		return louder
	}
	return noNews
}

// evidence returns the samples of the last look.
func (s *sensor) evidence(ch *channel) Detection {
	samples := iq.Block{Format: s.radio.info.Format, Data: slices.Clone(s.kept)}
	return Detection{Channel: ch.Channel, Center: s.keptCenter, Rate: s.radio.info.SampleRate, Samples: samples}
}

// lookBeside shows the detector the receiver's noise on either side of all
// channels. From the channel alone, a primary user that fills it from the very
// first look could not be told from that noise.
func (s *sensor) lookBeside() error {
	info := s.radio.info
	low, high := s.channels[0].Band.Low(), s.channels[0].Band.High()
	for _, ch := range s.channels {
		low, high = min(low, ch.Band.Low()), max(high, ch.Band.High())
	}
	// Far enough to clear a Wi-Fi signal, yet near enough for the same receiver gain.
	step := max(25*units.MHz, info.SampleRate)
	for _, center := range []units.Hertz{low - step, high + step} {
		if center < max(info.Tuning.Low(), step) || center > info.Tuning.High() {
			continue
		}
		if err := s.capture(center, false); err != nil {
			return fmt.Errorf("measuring the noise at %v: %w", center, err)
		}
		s.detector.Finish(units.Band{Center: center, Width: info.SampleRate})
	}
	return s.radio.Rest()
}

// measure takes one look at a channel, hop by hop. After each hop it asks
// whether the samples were quiet ones, from which the noise floor may be learnt.
func (s *sensor) measure(ch *channel, quiet func() bool) (reading, error) {
	r := reading{began: s.Now()}
	looks := make([]sensing.Look, 0, 4)
	s.kept = s.kept[:0]
	for _, hop := range ch.hops {
		// Of a channel in several hops, the first that holds a signal is kept as evidence.
		keep := s.keepSamples && !slices.ContainsFunc(looks, func(l sensing.Look) bool { return l.Occupied })
		if err := s.capture(hop.Center, keep); err != nil {
			return reading{}, fmt.Errorf("sensing %q: %w", ch.Name, err)
		}
		r.quiet = quiet()
		looks = append(looks, s.judge(ch, hop, r.quiet))
	}
	s.counters.Looks++
	whole, scale := sensing.Join(looks...), s.radio.scale
	r.hit, r.clipped = whole.Occupied, whole.Clipped
	r.mean, r.burst, r.noise = scale.temperature(whole.Power, ch.Band), scale.temperature(whole.Burst, ch.Band), scale.temperature(whole.Noise, ch.Band)
	return r, s.radio.Rest()
}

// judge asks the detector for its verdict, and lets it learn from a quiet look.
// A miss on an occupied channel teaches nothing: it is as likely a faint primary
// user, which would raise the floor a little each time until it was lost in it.
func (s *sensor) judge(ch *channel, hop sensing.Hop, quiet bool) sensing.Look {
	if !quiet {
		return s.detector.Peek(hop.Part)
	}
	if s.spectra != nil {
		defer s.spectra.draw(s, ch, hop)
	}
	if ch.occupancy.Occupied() {
		if look := s.detector.Peek(hop.Part); !look.Occupied {
			return look
		}
	}
	return s.detector.Finish(hop.Part)
}

// capture feeds the detector one tuning's worth of fresh samples.
func (s *sensor) capture(center units.Hertz, keep bool) error {
	if err := s.radio.listen(center); err != nil {
		return err
	}
	if keep {
		s.kept, s.keptCenter = s.kept[:0], center
	}
	s.detector.Begin(center)
	return s.read(s.samples, func(block iq.Block) {
		s.detector.Add(block)
		if keep {
			s.kept = append(s.kept, block.Data...)
		}
	})
}

// read passes the next samples on. A gap among them does energy detection no
// harm, so overflows are only counted, unless nothing else arrives.
func (s *sensor) read(samples int, use func(iq.Block)) error {
	giveUp := s.Now() + s.radio.info.SampleRate.Duration(samples) + overflowPatience
	for samples > 0 {
		block, err := s.radio.Read(samples)
		if errors.Is(err, sdr.ErrOverflow) && s.Now() < giveUp {
			s.counters.Overflows++
			s.warnings.Warn("the receiver overflowed", "total", s.counters.Overflows)
			continue
		}
		if err != nil {
			return err
		}
		use(block)
		samples -= block.Len()
	}
	return nil
}
