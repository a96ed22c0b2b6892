package node

import (
	"errors"
	"fmt"
	"hash/fnv"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/daemon/internal/radios"
	"github.com/coexistd/coexistd/daemon/internal/waveform"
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

// A radio is an open device, with all that the node has learnt through it.
// None of it survives a fault: the device that comes back may be another.
type radio struct {
	sdr.Device
	info     sdr.Info
	role     config.Role
	scale    scale
	levels   protocol.Levels
	needs    needs
	detector *sensing.Detector
	channels []*channel
	// tuned is the receiver's center frequency.
	tuned units.Hertz
	// ours is what the zone's links add at this receiver.
	ours contribution

	txBuffer []complex64
	// rxCopy holds the last look's samples, in case it turns out to be a detection.
	rxCopy       []byte
	rxCopyCenter units.Hertz
}

func (n *Node) open() error {
	n.expectAnswerWithin(openTimeout)
	settings := radios.Settings(n.cfg)
	settings.Transmit = n.cfg.Transmit.Enabled && n.cfg.Node.Role == config.Transmitter && !n.external()
	device, err := n.opts.Open(settings)
	if err != nil {
		return err
	}
	r, err := n.prepare(device)
	if err != nil {
		return errors.Join(fmt.Errorf("%w: %w", radios.ErrUnusable, err), device.Close())
	}
	n.radio, n.deviceState, n.deviceFault = r, status.Running, ""
	n.counters.Opens++
	n.expectAnswerWithin(callTimeout)
	n.log.Info("radio open", "device", r.info.Label, "role", r.role, "duplex", r.info.Duplex,
		"sample_rate", r.info.SampleRate, "rx_gain", r.info.RXGain)
	n.logCaveats(settings)
	return nil
}

func (n *Node) logCaveats(asked sdr.Settings) {
	r := n.radio
	if asked.SampleRate != 0 && r.info.SampleRate != asked.SampleRate {
		n.log.Warn("the radio coerced the sample rate", "asked", asked.SampleRate, "using", r.info.SampleRate)
	}
	if asked.Transmit && r.role != config.Transmitter {
		n.log.Warn("the radio cannot transmit, so it acts as a monitor")
	}
	if r.scale.estimated {
		n.log.Warn("the radio is not calibrated: powers and temperatures are estimates, raised by the margin",
			"margin", n.cfg.Calibration.Margin)
	}
}

func (n *Node) close() error {
	n.endBurst(n.now())
	r := n.radio
	n.radio = nil
	return r.Close()
}

func (n *Node) external() bool { return n.cfg.Transmit.Source.Kind == config.ExternalSource }

// prepare works out how to use a device, or why it cannot be used.
func (n *Node) prepare(device sdr.Device) (*radio, error) {
	info := device.Info()
	info.Timing.RXBlock, info.Timing.TXBlock = max(info.Timing.RXBlock, 1), max(info.Timing.TXBlock, 1)
	r := &radio{Device: device, info: info, role: n.cfg.Node.Role}
	if r.role == config.Transmitter && !n.external() && info.Duplex == sdr.ReceiveOnly {
		r.role = config.Monitor
	}
	if table := n.opts.Calibration; table != nil {
		if err := table.Check(info); err != nil {
			return nil, err
		}
	}
	if err := n.prepareChannels(r); err != nil {
		return nil, err
	}
	r.scale = newScale(n.cfg, n.opts.Calibration, info, r.channels)

	var err error
	if r.detector, err = n.newDetector(info); err != nil {
		return nil, err
	}
	r.needs = newNeeds(n.cfg, info, r.detector.FFTSize(), r.channels)
	if err := r.needs.check(n.cfg); err != nil {
		return nil, err
	}
	if r.role == config.Transmitter {
		err = n.prepareTransmitter(r)
	}
	return r, err
}

// prepareChannels keeps the channels that the radio can reach.
func (n *Node) prepareChannels(r *radio) error {
	for _, c := range n.cfg.Zone.Channels {
		ch := newChannel(c, r.info.SampleRate, n.cfg.Sensing.Release)
		if ch.within(r.info.Tuning) {
			r.channels = append(r.channels, ch)
		} else {
			n.log.Warn("the radio cannot tune to this channel, so it is left out", "channel", c.Name, "band", c.Band)
		}
	}
	if len(r.channels) == 0 {
		return fmt.Errorf("it tunes from %v to %v, and no channel is centered there", r.info.Tuning.Low(), r.info.Tuning.High())
	}
	return nil
}

func (n *Node) newDetector(info sdr.Info) (*sensing.Detector, error) {
	settings, err := radios.Detector(n.cfg.Sensing, info.SampleRate)
	if err != nil {
		return nil, err
	}
	if table := n.opts.Calibration; table != nil {
		settings.KnownNoise = func(center units.Hertz) (units.DBFS, bool) { return table.Noise(center, info.RXGain) }
	}
	return sensing.NewDetector(settings)
}

func (n *Node) prepareTransmitter(r *radio) (err error) {
	if n.external() {
		r.levels = externalLevels(n.cfg.Transmit)
		return nil
	}
	// A modem's signal has the width that it was designed for only at its own rate.
	if asked := n.cfg.Radio.SampleRate; n.opts.Source != nil && max(asked/r.info.SampleRate, r.info.SampleRate/asked) > 1.001 {
		return fmt.Errorf("it runs at %v instead of %v, which would distort the modem's signal", r.info.SampleRate, asked)
	}
	seed := fnv.New64a()
	_, _ = seed.Write([]byte(n.cfg.Node.Name)) // a hash never fails
	for _, ch := range r.channels {
		ch.test = waveform.NewTest(r.info.SampleRate, ch.Band.Width, n.cfg.Transmit.Level, seed.Sum64())
	}
	r.levels, err = r.scale.levels(r.channels)
	return err
}

// channel returns the named channel, or nil if this radio does not use it.
func (r *radio) channel(name string) *channel {
	for _, ch := range r.channels {
		if ch.Name == name {
			return ch
		}
	}
	return nil
}

// listen starts the receiver afresh on a center frequency.
func (r *radio) listen(center units.Hertz) error {
	r.tuned = center
	return r.Listen(center)
}

// pretune leaves the receiver resting on a channel, so that a look at it starts at once.
func (r *radio) pretune(ch *channel) error {
	if r.tuned == ch.hops[0].Center {
		return nil
	}
	if err := r.listen(ch.hops[0].Center); err != nil {
		return err
	}
	return r.Rest()
}

func (n *Node) expectAnswerWithin(d time.Duration) { n.answerBy.Store(int64(n.now() + d)) }
