package node

import (
	"slices"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

// drawInterval bounds the work spent on spectra for display.
const drawInterval = 50 * time.Millisecond

// A publication is the loop's state as of its last Report, for other goroutines to read.
type publication struct {
	at    time.Duration
	node  status.Node
	grant protocol.Grant
	zone  zoneClock
}

// A drawing is a spectrum and when it was taken.
type drawing struct {
	status.Spectrum
	at time.Duration
}

func (n *Node) publish() {
	r := n.reported
	s := status.Node{
		Name:         n.cfg.Node.Name,
		Role:         n.cfg.Node.Role,
		Link:         n.cfg.Node.Link,
		Position:     n.cfg.Node.Position,
		Device:       n.deviceState,
		Transmitting: r.OnAir,
		Silence:      n.trouble(),
		ClockError:   status.SecondsOf(r.ClockError),
		Reaction:     status.SecondsOf(n.reaction),
		Channels:     make([]status.Channel, len(r.Observations)),
		Counters:     n.counters,
	}
	if radio := n.radio; radio != nil {
		s.Role, s.DeviceLabel, s.SampleRate, s.Estimated = radio.role, radio.info.Label, radio.info.SampleRate, radio.scale.estimated
		s.Sensing = !radio.unseen() && !n.stale()
	}
	if s.Role == config.Transmitter {
		s.Silence = n.silence()
	}
	if r.OnAir {
		actual := n.actualStep()
		s.Power, s.Gain, s.Rate = actual.power, actual.gain, n.grant.Rate
	}
	if n.opts.Sink != nil {
		s.Counters.DroppedSamples = n.opts.Sink.Dropped()
	}
	for i, o := range r.Observations {
		s.Channels[i] = status.Channel{
			Name: o.Channel, Band: o.Band, Limit: n.radio.channel(o.Channel).Limit,
			Temperature: o.Temperature, Noise: o.Noise, Occupied: o.Occupied, Clipped: o.Clipped, Age: status.SecondsOf(o.Age),
		}
	}
	grant := n.grant
	// What is published is what may be done, so that an external transmitter backs off with us.
	grant.Transmit = grant.Transmit && s.Silence == ""

	n.mu.Lock()
	n.published = publication{at: n.now(), node: s, grant: grant, zone: n.zone}
	n.mu.Unlock()
	if n.opts.Changed != nil {
		n.opts.Changed()
	}
}

func (n *Node) actualStep() step {
	switch {
	case n.external():
		return step{power: n.grant.Power}
	case n.burst != nil:
		return n.burst.step
	default:
		return n.lastBurst.step
	}
}

// Status returns the node's state. It does not wait for the loop, so it also
// tells of a driver call that hangs.
func (n *Node) Status() status.Node {
	n.mu.Lock()
	p := n.published
	n.mu.Unlock()

	now, s := n.now(), p.node
	s.Channels = slices.Clone(s.Channels)
	for i := range s.Channels {
		s.Channels[i].Age += status.SecondsOf(now - p.at)
	}
	if p.grant.ID.Epoch != 0 && now < p.grant.Expires {
		s.Grant = p.describeGrant(now)
	} else {
		s.Transmitting = false
	}
	if now > time.Duration(n.answerBy.Load()) {
		s.Device, s.Transmitting, s.Silence = status.Hung, false, "a call into the radio's driver has not returned"
		if s.Grant != nil {
			s.Grant.Transmit = false
		}
	}
	return s
}

func (p publication) describeGrant(now time.Duration) *status.Grant {
	g, s := p.grant, p.grant.Schedule
	described := &status.Grant{ID: status.GrantID(g.ID), Order: status.Order(g.Order), ExpiresIn: status.SecondsOf(g.Expires - now), Reason: g.Reason}
	if s.Period == 0 {
		return described
	}
	widening := g.Guard + p.zone.errorAt(g.Expires)
	next := s.Frame(now+p.zone.offset()+widening) + 1
	described.QuietIn = status.SecondsOf(p.zone.local(s.Start(next)) - widening - now)
	described.Period = status.SecondsOf(s.Period)
	described.Quiet = status.SecondsOf(s.Look + 2*widening)
	described.LongQuiet = status.SecondsOf(s.QuietEnd(0) + 2*widening)
	described.LongIn, described.LongEvery = (s.LongEvery-next%s.LongEvery)%s.LongEvery, s.LongEvery
	return described
}

// drawSpectrum keeps the detector's spectrum for display, now and then.
func (n *Node) drawSpectrum(ch *channel, hop sensing.Hop) {
	if !n.opts.KeepSpectra {
		return
	}
	r, now := n.radio, n.now()
	// Only the loop writes the drawings, so it can read them without the lock.
	i := slices.IndexFunc(n.drawings, func(d drawing) bool { return d.Channel == ch.Name && d.Center == hop.Center })
	if i >= 0 && now-n.drawings[i].at < drawInterval {
		return
	}
	fullScale, _ := r.scale.rxFullScale(hop.Center)
	levels := r.detector.Spectrum(nil)
	d := drawing{at: now, Spectrum: status.Spectrum{
		Node: n.cfg.Node.Name, Channel: ch.Name,
		Band: units.Band{Center: hop.Center, Width: r.info.SampleRate},
		Bins: make([]units.DBm, len(levels)),
	}}
	for k, level := range levels {
		d.Bins[k] = level.DBm(fullScale)
	}

	n.mu.Lock()
	defer n.mu.Unlock()
	if i < 0 {
		n.drawings = append(n.drawings, d)
	} else {
		n.drawings[i] = d
	}
}

// Spectra returns the latest spectrum of each tuning, if Options.KeepSpectra is set.
func (n *Node) Spectra() []status.Spectrum {
	n.mu.Lock()
	defer n.mu.Unlock()
	spectra := make([]status.Spectrum, len(n.drawings))
	for i, d := range n.drawings {
		spectra[i] = d.Spectrum
		spectra[i].Age = status.SecondsOf(n.now() - d.at)
	}
	return spectra
}
