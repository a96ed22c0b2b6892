package node

import (
	"cmp"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/radios"
	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

const (
	// callTimeout is how long a driver call may take before the radio counts as hung.
	callTimeout = 2 * time.Second
	// openTimeout is longer, because a USRP loads its FPGA image when it is opened.
	openTimeout = 90 * time.Second
)

// A device is how a node's radio is doing, open or not.
type device struct {
	*surroundings
	// radio is nil while none is open, and fault then says why.
	radio *radio
	fault reason.Reason
	state status.DeviceState
	// answerBy is when the loop will next come back from the driver, unless that hangs.
	answerBy atomic.Int64
}

func (d *device) expectAnswerWithin(limit time.Duration) { d.answerBy.Store(int64(d.Now() + limit)) }

// hung is safe for concurrent use.
func (d *device) hung() bool { return d.Now() > time.Duration(d.answerBy.Load()) }

func (d *device) noteFault(err error) {
	d.counters.DeviceErrors++
	if d.state == status.Running {
		d.state = status.Failed
	}
	// An absent radio fails the same way twice a second.
	if fault := reason.Of(reason.RadioFault, err.Error()); fault != d.fault {
		d.fault = fault
		d.log.Error("radio fault; muted, and trying to open it again", "error", err)
	}
}

// A radio is an open device.
type radio struct {
	sdr.Device
	clock clock.Clock
	info  sdr.Info
	scale scale
	// tuned is the receiver's center frequency.
	tuned units.Hertz
	// linkOn returns the channel that the radio's link is on, quiet periods apart, or nil if it is muted.
	linkOn func() *channel
}

// writeBy queues those of samples that can leave by a deadline, and returns how many that is.
func (r *radio) writeBy(samples []complex64, deadline time.Duration) (int, error) {
	if timed, ok := r.Device.(sdr.DeadlineWriter); ok {
		return timed.WriteBy(samples, r.clock, deadline)
	}
	// The process may have been frozen since the samples were counted out.
	if r.clock.Now() > deadline {
		return 0, nil
	}
	return len(samples), r.Write(samples)
}

// reviewLatency follows a radio that times its bursts, and starts them earlier once some have come late.
func (r *radio) reviewLatency() {
	if r.info.Timing.DropsLate {
		r.info.Timing.Latency = r.Info().Timing.Latency
	}
}

func (r *radio) powerDown() error {
	if leaky, ok := r.Device.(sdr.PowerDowner); ok {
		return leaky.PowerDown()
	}
	return nil
}

// listen starts the receiver afresh on a center frequency.
func (r *radio) listen(center units.Hertz) error {
	r.tuned = center
	return r.Listen(center)
}

// listenOn is listen for a hop of a channel, and learns what tuning there costs.
func (r *radio) listenOn(ch *channel, hop sensing.Hop) error {
	retunes, began := r.tuned != hop.Center && hop == ch.hops[0], r.clock.Now()
	err := r.listen(hop.Center)
	if retunes && err == nil {
		ch.tuning.observe(r.clock.Now() - began)
	}
	return err
}

// pretune leaves the receiver resting on a channel, so that a look at it starts at once.
func (r *radio) pretune(ch *channel) error {
	if r.tuned == ch.hops[0].Center {
		return nil
	}
	if err := r.listenOn(ch, ch.hops[0]); err != nil {
		return err
	}
	return r.Rest()
}

func (n *Node) open() error {
	n.device.expectAnswerWithin(openTimeout)
	settings := radios.Settings(n.cfg)
	settings.Transmit = n.transmitter.enabled() && n.transmitter.controlled()
	opened, err := n.opts.Open(settings)
	if err != nil {
		return err
	}
	if err := n.prepare(opened); err != nil {
		return errors.Join(fmt.Errorf("%w: %w", radios.ErrUnusable, err), opened.Close())
	}
	n.counters.Opens++
	n.device.expectAnswerWithin(callTimeout)
	n.logOpening(settings)
	return nil
}

// prepare gives an open device to the node's parts, or says why it cannot be used.
func (n *Node) prepare(opened sdr.Device) error {
	r, table := &radio{Device: opened, clock: n.Clock, info: opened.Info(), linkOn: n.linkOn}, n.opts.Calibration
	timing := &r.info.Timing
	timing.RXBlock, timing.TXBlock = max(timing.RXBlock, 1), max(timing.TXBlock, 1)
	if table != nil {
		if err := table.Check(r.info); err != nil {
			return err
		}
	}
	s, err := newSensor(n.surroundings, r, table)
	if err != nil {
		return err
	}
	if s.keepSamples = n.opts.Detected != nil; n.opts.KeepSpectra {
		s.spectra = &n.spectra
	}
	s.heard = n.heard
	r.scale = newScale(n.cfg, table, r.info, s.channels)
	n.timetable.needs = newNeeds(n.cfg, r.info, s.samples, s.channels, n.transmitter.controlled())
	if err := cmp.Or(n.timetable.needs.check(n.cfg), n.transmitter.attach(r, s.channels)); err != nil {
		return err
	}
	n.sensor, n.device.radio, n.device.state, n.device.fault = s, r, status.Running, reason.Reason{}
	return nil
}

func (n *Node) linkOn() *channel {
	if n.muteReason().Given() {
		return nil
	}
	return n.assigned()
}

func (n *Node) logOpening(asked sdr.Settings) {
	r := n.device.radio
	n.log.Info("radio open", "device", r.info.Label, "role", n.role(), "duplex", r.info.Duplex,
		"sample_rate", r.info.SampleRate, "rx_gain", r.info.RXGain)
	if asked.SampleRate != 0 && r.info.SampleRate != asked.SampleRate {
		n.log.Warn("the radio coerced the sample rate", "asked", asked.SampleRate, "using", r.info.SampleRate)
	}
	if asked.Transmit && n.role() != config.Transmitter {
		n.log.Warn("the radio cannot transmit, so it acts as a monitor")
	}
	if r.scale.estimated {
		n.log.Warn("the radio is not calibrated: powers and temperatures are estimates, raised by the margin",
			"margin", n.cfg.Calibration.Margin)
	}
}

func (n *Node) close() error {
	n.transmitter.detach()
	r := n.device.radio
	n.device.radio, n.sensor = nil, nil
	return r.Close()
}
