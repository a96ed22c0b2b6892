package node

import (
	"cmp"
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

// captureSlack allows for a driver and a scheduler that hand samples over late.
const captureSlack = 10 * time.Millisecond

// leastClassifiedRate is the narrowest view in which signals are named for the operator's sake alone.
const leastClassifiedRate = 2 * units.MHz

// A sensor listens through an open radio, and keeps what it has heard. None of
// that survives a fault: the device that comes back may be another.
type sensor struct {
	*surroundings
	radio    *radio
	detector *sensing.Detector
	channels channels
	// samples is the length of a look at one tuning.
	samples int
	// checks says whether the zone has checks, which a release then waits for.
	checks bool
	// ours measures what the zone's links add at this receiver.
	ours     meter
	deafness deafness
	envelope []float32
	// heard is told of each look that counts, and of the news in it.
	heard func(ch *channel, clearUntil time.Duration, what news)

	// spectra is nil unless they are shown.
	spectra *spectra
	// With keepSamples, kept holds the last look's, in case it turns out to be a detection.
	keepSamples bool
	kept        []byte
	keptCenter  units.Hertz

	// capturedBy is when the last samples were due. A process that was frozen meanwhile must not take them for new.
	capturedBy time.Duration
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
	settings.Classify = r.info.SampleRate >= leastClassifiedRate ||
		slices.ContainsFunc(s.channels, (*channel).choosy)
	if table != nil {
		settings.KnownNoise = func(center units.Hertz) (units.DBFS, bool) { return table.Noise(center, r.info.RXGain) }
	}
	_, recorded := s.cfg.Radio.Recording()
	s.deafness = deafness{off: recorded, rate: r.info.SampleRate, knownNoise: settings.KnownNoise}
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
	checked
)

// look senses a channel for so many samples at each tuning. After each it asks
// whether they were quiet ones, and only those count in full.
func (s *sensor) look(ch *channel, samples int, quiet func() bool) error {
	r, err := s.measure(ch, samples, quiet)
	if err == nil {
		s.record(ch, r, true)
	}
	return err
}

// record takes in a reading of the whole channel, or of one hop. One that was
// not quiet can confirm that a clear channel is still clear, and nothing else.
// A hit may have been our own links, and a miss on an occupied channel would
// count towards its release while the hits were ignored.
func (s *sensor) record(ch *channel, r reading, whole bool) {
	if !r.quiet && (r.hit || !ch.clear()) || !r.hit && s.deafness.suspicious() {
		if ch.doubtful = true; r.hit && ch.tentative() {
			ch.cleanChecks = 0 // they count outside the quiet periods then
		}
		return
	}
	occupied, tentative, temperature, clearUntil := ch.occupied, ch.tentative(), ch.temperature(), ch.heardUntil
	if ch.record(r, s.checks); whole {
		ch.heardUntil = min(s.Now(), s.capturedBy)
	}
	what := s.noteChange(ch, occupied)
	// A rise of 1 dB may take a receiver past its limit.
	if what == noNews && ch.occupied && (ch.temperature() > 1.26*temperature || tentative && !ch.tentative()) {
		what = louder
	}
	s.heard(ch, clearUntil, what)
}

func (s *sensor) noteChange(ch *channel, wasOccupied bool) news {
	switch r := ch.level; {
	case ch.occupied && !wasOccupied:
		s.counters.Detections++
		if ch.releasedAt > 0 && s.Now()-ch.releasedAt < relapseTime {
			ch.counters.Relapses++
		}
		ch.detectedAt = s.Now()
		s.channels.suspectAround(ch)
		s.log.Info("primary user heard", "channel", ch.Name, "kind", ch.kind, "temperature", r.burst,
			"power", r.burst.Power(ch.Band.Width).DBm(), "clipped", r.clipped)
		return detected
	case wasOccupied && !ch.occupied:
		ch.releasedAt, ch.bursts.recent, ch.bursts.earlier, ch.foreign = s.Now(), 0, 0, 0
		s.log.Info("channel clear", "channel", ch.Name)
		return cleared
	}
	return noNews
}

// evidence returns the samples of the last look.
func (s *sensor) evidence(ch *channel) Detection {
	samples := iq.Block{Format: s.radio.info.Format, Data: slices.Clone(s.kept)}
	return Detection{Channel: ch.Channel, Center: s.keptCenter, Rate: s.radio.info.SampleRate, Samples: samples}
}

// lookBeside shows the detector the receiver's noise on either side of the
// channels. From the channel alone, a primary user that fills it from the very
// first look could not be told from that noise.
func (s *sensor) lookBeside(home *channel) error {
	info := s.radio.info
	// A radio that calibrates itself for its first tuning does so for the one that matters most.
	if err := s.radio.pretune(home); err != nil {
		return err
	}
	near := units.Band{Center: home.Band.Center, Width: 2 * radios.NearTuning}
	low, high := home.Band.Low(), home.Band.High()
	for _, ch := range s.channels {
		if ch.Band.Overlap(near) > 0 {
			low, high = min(low, ch.Band.Low()), max(high, ch.Band.High())
		}
	}
	// Far enough to clear a Wi-Fi signal, yet near enough for the same receiver gain.
	step := max(25*units.MHz, info.SampleRate)
	for _, center := range []units.Hertz{low - step, high + step} {
		if center < max(info.Tuning.Low(), near.Low(), step) || center > min(info.Tuning.High(), near.High()) {
			continue
		}
		err := s.radio.listen(center)
		if err == nil {
			_, err = s.capture(center, s.samples, false)
		}
		if err != nil {
			return fmt.Errorf("measuring the noise at %v: %w", center, err)
		}
		s.detector.Finish(units.Band{Center: center, Width: info.SampleRate})
	}
	return s.radio.Rest()
}

// measure takes one look at a channel, hop by hop.
func (s *sensor) measure(ch *channel, samples int, quiet func() bool) (reading, error) {
	r := reading{began: s.Now(), length: s.radio.info.SampleRate.Duration(samples)}
	s.ours.beginLook()
	for i, hop := range ch.hops {
		if err := s.measureHop(ch, i, samples, quiet, &r); err != nil {
			return reading{}, fmt.Errorf("sensing %q: %w", ch.Name, err)
		}
		s.ours.addHop(s, ch, hop)
	}
	for k := range r.airTime {
		r.airTime[k] /= time.Duration(len(ch.hops))
	}
	s.counters.Looks++
	s.ours.endLook(ch, r)
	return r, s.radio.Rest()
}

// measureHop adds one tuning to a reading. A look that is too long for anything to
// be dismissed in it is judged in parts, up to the first that holds a primary user.
func (s *sensor) measureHop(ch *channel, i, samples int, quiet func() bool, r *reading) error {
	if err := s.radio.listenOn(ch, ch.hops[i]); err != nil {
		return err
	}
	parts := 1
	if ch.choosy() {
		parts += samples / s.radio.info.SampleRate.Samples(sensing.MaxClassified)
	}
	for range parts {
		// Of a channel in several hops, the first that holds a signal is kept as evidence.
		if _, err := s.capture(ch.hops[i].Center, samples/parts, !r.hit); err != nil {
			return err
		}
		r.quiet = quiet()
		if err := s.judge(ch, i, r); err != nil || ch.parts[i].Occupied {
			return err
		}
	}
	return nil
}

// capture feeds the detector the next samples, and reports whether they came without a gap.
func (s *sensor) capture(center units.Hertz, samples int, keep bool) (unbroken bool, err error) {
	info := s.radio.info
	s.capturedBy = s.Now() + info.Timing.Restart + 2*info.SampleRate.Duration(samples+info.Timing.RXBlock) + captureSlack
	if keep = keep && s.keepSamples; keep {
		s.kept, s.keptCenter = s.kept[:0], center
	}
	overflows := s.counters.Overflows
	s.detector.Begin(center)
	s.deafness.beginLook()
	err = s.read(samples, func(block iq.Block) {
		s.detector.Add(block)
		s.deafness.add(block)
		if keep {
			s.kept = append(s.kept, block.Data...)
		}
	})
	return s.counters.Overflows == overflows, cmp.Or(err, s.deafness.checkSamples())
}

// read passes the next samples on. A gap among them does a look no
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
