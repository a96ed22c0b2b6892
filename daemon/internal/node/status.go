package node

import (
	"slices"
	"sync"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/units"
)

// A board shows other goroutines the loop's state as of its last Report.
type board struct {
	mu     sync.Mutex
	latest publication
}

type publication struct {
	at    time.Duration
	node  status.Node
	grant protocol.Grant
	zone  zoneClock
	// external says that other software acts on the Grant, until sensedUntil at the latest.
	external    bool
	sensedUntil time.Duration
}

func (b *board) post(p publication) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.latest = p
}

func (b *board) read() publication {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.latest
}

func (n *Node) publish() {
	r := n.reporter.last
	s := status.Node{
		Name:         n.cfg.Node.Name,
		Role:         n.role(),
		Link:         n.cfg.Node.Link,
		Position:     n.cfg.Node.Position,
		Device:       n.device.state,
		Transmitting: r.OnAir,
		Silence:      n.trouble(),
		ClockError:   status.SecondsOf(r.ClockError),
		Reaction:     status.SecondsOf(n.reporter.reaction),
		Channels:     make([]status.Channel, len(r.Observations)),
		Counters:     n.counters,
	}
	if radio := n.device.radio; radio != nil {
		s.DeviceLabel, s.SampleRate, s.Estimated = radio.info.Label, radio.info.SampleRate, radio.scale.estimated
		s.Sensing = !n.sensor.channels.anyUnseen() && !n.stale()
	}
	if s.Role == config.Transmitter {
		s.Silence = n.muteReason()
	}
	if r.OnAir {
		setting, _ := n.transmitter.onAir(&n.holder.Grant)
		s.Power, s.Gain, s.Rate = setting.power, setting.gain, n.holder.Rate
		s.NetRate = s.Rate * units.BitRate(n.holder.Schedule.AirShare(n.timetable.needs.turnaround+2*n.holder.Guard))
	}
	if n.opts.Sink != nil {
		s.Counters.DroppedSamples = n.opts.Sink.Dropped()
	}
	for i, o := range r.Observations {
		ch := n.sensor.channels.named(o.Channel)
		s.Channels[i] = status.Channel{
			Name: o.Channel, Band: o.Band, Limit: ch.Limit, Listened: o.Listened, Duty: o.Duty, Kind: o.Kind, Counters: ch.statusCounters(),
			Temperature: o.Temperature, Noise: o.Noise, Occupied: o.Occupied, Clipped: o.Clipped, Age: status.SecondsOf(o.Age),
		}
	}
	if g := &n.holder.Grant; n.holder.scheduled() && !g.Schedule.Checks() {
		s.Lacks = reason.Of(reason.OldCoordinator)
	}
	grant, sensedUntil := n.holder.Grant, time.Duration(0)
	if n.sensor != nil {
		sensedUntil = n.sensedUntil(n.assigned())
	}
	// What is published is what may be done, so that an external transmitter backs off with us.
	grant.Transmit = grant.Transmit && !s.Silence.Given()

	n.reporter.board.post(publication{at: n.Now(), node: s, grant: grant, zone: n.holder.zone, external: !n.transmitter.controlled(), sensedUntil: sensedUntil})
	if n.opts.Changed != nil {
		n.opts.Changed()
	}
}

// Status returns the node's state. It does not wait for the loop, so it also
// tells of a driver call that hangs.
func (n *Node) Status() status.Node {
	p := n.reporter.board.read()
	now, s := n.Now(), p.node
	s.Channels = slices.Clone(s.Channels)
	for i := range s.Channels {
		s.Channels[i].Age += status.SecondsOf(now - p.at)
	}
	if p.grant.ID.Epoch != 0 && now < p.grant.Expires {
		if s.Grant = p.describeGrant(now); p.grant.Transmit && !s.Grant.Transmit {
			s.Silence = reason.Of(reason.CheckUnderWay)
		}
	} else {
		s.Transmitting = false
	}
	if n.device.hung() {
		s.Device, s.Transmitting, s.Silence = status.Hung, false, reason.Of(reason.DriverHung)
		if s.Grant != nil {
			s.Grant.Transmit = false
		}
	}
	return s
}
