package node

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

const (
	// overflowPatience is how long a receiver may overflow without completing a look.
	overflowPatience = 500 * time.Millisecond
	// anyTime is the deadline of a look outside the quiet periods: it is always past.
	anyTime time.Duration = -1 << 62
)

// look senses a channel. What it hears counts in full only if none of our own
// links can have been on air: if it ended by the deadline, or this node is alone.
//
// Any other look can confirm that a clear channel is still clear, and nothing
// else. A hit may have been our own links, and a miss on an occupied channel
// would count towards its release while the hits were ignored.
func (n *Node) look(ch *channel, deadline time.Duration) error {
	var lookedInQuiet bool
	r, err := n.measure(ch, func() bool {
		lookedInQuiet = n.now() <= deadline && n.inStep() || n.alone() && n.burst == nil
		return lookedInQuiet
	})
	switch {
	case err != nil:
		return err
	case lookedInQuiet:
		n.record(ch, r)
	case ch.clear() && !r.hit:
		ch.record(r)
	default:
		ch.doubtful = true
	}
	return nil
}

// lookBeside shows the detector the receiver's noise on either side of all
// channels. From the channel alone, a primary user that fills it from the very
// first look could not be told from that noise.
func (n *Node) lookBeside() error {
	r := n.radio
	low, high := r.channels[0].Band.Low(), r.channels[0].Band.High()
	for _, ch := range r.channels {
		low, high = min(low, ch.Band.Low()), max(high, ch.Band.High())
	}
	// Far enough to clear a Wi-Fi signal, yet near enough for the same receiver gain.
	step := max(25*units.MHz, r.info.SampleRate)
	for _, center := range []units.Hertz{low - step, high + step} {
		if center < max(r.info.Tuning.Low(), step) || center > r.info.Tuning.High() {
			continue
		}
		if err := n.capture(center, false); err != nil {
			return fmt.Errorf("measuring the noise at %v: %w", center, err)
		}
		r.detector.Finish(units.Band{Center: center, Width: r.info.SampleRate})
	}
	return r.Rest()
}

// alone reports whether no transmitter but this node's own radio can be on air.
func (n *Node) alone() bool { return n.grant.Alone && !n.expired && !n.external() }

// inStep reports whether all transmitters keep the quiet periods that this node listens in.
func (n *Node) inStep() bool {
	return n.current() && (n.grant.Alone || n.zone.errorAt(n.now()) <= n.grant.Tolerance)
}

// measure takes one look at a channel, hop by hop. After each hop it asks
// whether the samples were quiet ones, from which the noise floor may be learnt.
func (n *Node) measure(ch *channel, quiet func() bool) (reading, error) {
	r := n.radio
	began := n.now()
	looks := make([]sensing.Look, 0, 4)
	r.rxCopy = r.rxCopy[:0]
	for _, hop := range ch.hops {
		// Of a channel in several hops, the first that holds a signal is kept as evidence.
		keep := n.opts.Detected != nil && !slices.ContainsFunc(looks, func(l sensing.Look) bool { return l.Occupied })
		if err := n.capture(hop.Center, keep); err != nil {
			return reading{}, fmt.Errorf("sensing %q: %w", ch.Name, err)
		}
		looks = append(looks, n.judge(ch, hop, quiet()))
	}
	n.counters.Looks++
	whole := sensing.Join(looks...)
	return reading{
		hit:     whole.Occupied,
		clipped: whole.Clipped,
		mean:    r.scale.temperature(whole.Power, ch.Band),
		burst:   r.scale.temperature(whole.Burst, ch.Band),
		noise:   r.scale.temperature(whole.Noise, ch.Band),
		began:   began,
	}, r.Rest()
}

// judge asks the detector for its verdict, and lets it learn from a quiet look.
// A miss on an occupied channel teaches nothing: it is as likely a faint primary
// user, which would raise the floor a little each time until it was lost in it.
func (n *Node) judge(ch *channel, hop sensing.Hop, quiet bool) sensing.Look {
	detector := n.radio.detector
	if !quiet {
		return detector.Peek(hop.Part)
	}
	defer n.drawSpectrum(ch, hop)
	if ch.occupancy.Occupied() {
		if look := detector.Peek(hop.Part); !look.Occupied {
			return look
		}
	}
	return detector.Finish(hop.Part)
}

// capture feeds the detector one tuning's worth of fresh samples.
func (n *Node) capture(center units.Hertz, keep bool) error {
	r := n.radio
	if err := r.listen(center); err != nil {
		return err
	}
	if keep {
		r.rxCopy, r.rxCopyCenter = r.rxCopy[:0], center
	}
	r.detector.Begin(center)
	return n.read(r.needs.samples, func(block iq.Block) {
		r.detector.Add(block)
		if keep {
			r.rxCopy = append(r.rxCopy, block.Data...)
		}
	})
}

// read passes the next samples on. A gap among them does energy detection no
// harm, so overflows are only counted, unless nothing else arrives.
func (n *Node) read(samples int, use func(iq.Block)) error {
	r := n.radio
	giveUp := n.now() + r.info.SampleRate.Duration(samples) + overflowPatience
	for samples > 0 {
		block, err := r.Read(samples)
		if errors.Is(err, sdr.ErrOverflow) && n.now() < giveUp {
			n.noteOverflow()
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

func (n *Node) noteOverflow() {
	n.counters.Overflows++
	n.warnings.Warn("the receiver overflowed", "total", n.counters.Overflows)
}

// record takes in a look from a quiet period. The back-off needs no step of its
// own: the last burst ended before this look, and silence forbids the next.
func (n *Node) record(ch *channel, r reading) {
	before, lastClear := ch.observation(0), ch.lookedAt
	ch.record(r)
	after := ch.observation(0)
	// A rise of 1 dB may take a receiver past its limit, so it does not wait for the heartbeat.
	n.newsworthy = n.newsworthy || after.Occupied != before.Occupied || after.Occupied && after.Temperature > 1.26*before.Temperature

	switch {
	case after.Occupied && !before.Occupied:
		n.noteDetection(ch, lastClear)
	case before.Occupied && !after.Occupied:
		n.log.Info("channel clear", "channel", ch.Name)
	}
}

func (n *Node) noteDetection(ch *channel, lastClear time.Duration) {
	n.counters.Detections++
	ch.detectedAt = n.now()
	n.log.Info("primary user heard", "channel", ch.Name, "temperature", ch.level.burst,
		"power", ch.level.burst.Power(ch.Band.Width).DBm(), "clipped", ch.level.clipped)
	// The onset came after the last clear look began, and we were on air until our last burst ended.
	if last := n.lastBurst; last.channel == ch && (n.reported.OnAir || last.queuedUntil > lastClear) {
		n.reaction = max(last.queuedUntil-lastClear, 0)
		if n.opts.Reacted != nil {
			n.opts.Reacted(n.cfg.Node.Name, n.reaction)
		}
	}
	if r := n.radio; n.opts.Detected != nil {
		samples := iq.Block{Format: r.info.Format, Data: slices.Clone(r.rxCopy)}
		n.opts.Detected(Detection{Channel: ch.Channel, Center: r.rxCopyCenter, Rate: r.info.SampleRate, Samples: samples})
	}
}
