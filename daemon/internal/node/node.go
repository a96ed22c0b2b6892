// Package node owns one radio. A node senses in the zone's quiet periods, sends
// Reports, and transmits as far as its latest Grant and its own config both allow.
//
// One loop makes every call on the radio and blocks only there and on its
// clock, so it runs unchanged in virtual time. Time is cut into frames (see
// protocol.Schedule), and a burst needs a look from its own frame: a node that
// stops sensing, for whatever reason, has stopped transmitting within one. Unless
// its power allows for a primary user, it also needs a recent check for beacons.
//
// The Node is that loop, and keeps little else. A holder keeps the Grant, a
// timetable says when and where to listen, a sensor listens, a transmitter
// transmits, and a reporter tells the coordinator and the operator.
package node

import (
	"errors"
	"hash/fnv"
	"log/slog"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/daemon/internal/radios"
	"github.com/coexistd/coexistd/daemon/internal/throttle"
	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

// reopenDelay is the time between attempts to open a radio that is absent or has failed.
const reopenDelay = 500 * time.Millisecond

// A Source supplies the samples to transmit.
type Source interface {
	// Fill fills dst without blocking, with silence if it has nothing to send,
	// and at no more than the configured level. room is how many samples, those
	// of dst included, are left before the burst must end.
	Fill(dst []complex64, room int)
	// TakeBack says that a burst's last n samples never reached the air.
	TakeBack(n int)
}

// A Sink takes the samples that a link's receiver gets between quiet periods.
type Sink interface {
	// Accept copies the block or drops it, without blocking.
	Accept(iq.Block)
	// Dropped counts the samples that it has dropped.
	Dropped() uint64
}

// A Detection is the look in which a primary user was first heard.
type Detection struct {
	Channel      config.Channel
	Center, Rate units.Hertz
	Samples      iq.Block
}

// Options are a node's settings and its ties to the world. None of the
// functions but Open may block.
type Options struct {
	Config  *config.Config
	Session uint32
	Clock   clock.Clock
	Log     *slog.Logger
	Open    radios.Opener
	Send    func(protocol.Report)
	// Calibration is the table that the config names, if any.
	Calibration *sdr.Calibration

	// The rest is optional. Without a Source, the test waveform is sent.
	Source   Source
	Sink     Sink
	Reacted  func(node string, took time.Duration)
	Detected func(Detection)
	// Hit is told of each look that takes what it heard, over the last while, for a primary user.
	Hit func(band units.Band, while time.Duration)
	// Changed is called when Status may have something new to say.
	Changed func()
	// KeepSpectra keeps each channel's latest spectrum for Spectra.
	KeepSpectra bool
}

// surroundings are what all parts of a node share.
type surroundings struct {
	clock.Clock
	cfg *config.Config
	// warnings is the log for what may recur many times a second.
	log, warnings *slog.Logger
	counters      status.NodeCounters
}

func (s *surroundings) heartbeat() time.Duration { return protocol.Heartbeat(s.cfg.Zone.GrantLifetime) }

// seed differs between the nodes of a zone.
func (s *surroundings) seed() uint64 {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(s.cfg.Node.Name)) // a hash never fails
	return hash.Sum64()
}

// A Node is one radio's control loop. Its exported methods are safe for concurrent use.
type Node struct {
	*surroundings
	opts Options

	wake         clock.Signal
	stopping     atomic.Bool
	operatorMute atomic.Bool

	device    device
	holder    holder
	timetable timetable
	// sensor is nil while no radio is open.
	sensor      *sensor
	transmitter transmitter
	reporter    reporter
	spectra     spectra
	// random is seeded by the node's identity, so that a simulation repeats.
	random *rand.Rand
}

// New returns a node that does nothing until Run.
func New(opts Options) *Node {
	log := opts.Log.With("node", opts.Config.Node.Name)
	around := &surroundings{Clock: opts.Clock, cfg: opts.Config, log: log, warnings: throttle.Logger(log, opts.Clock)}
	n := &Node{
		surroundings: around,
		opts:         opts,
		wake:         opts.Clock.NewSignal(),
		random:       rand.New(rand.NewPCG(around.seed(), uint64(opts.Session))),
		device:       device{surroundings: around, state: status.Absent, fault: reason.Of(reason.RadioNotOpen)},
		transmitter:  newTransmitter(around, opts.Source),
		reporter:     reporter{surroundings: around, session: opts.Session, send: opts.Send, losses: statedLosses(opts.Config)},
	}
	n.holder = holder{surroundings: around, mayTransmit: n.transmitter.enabled(), expired: true}
	n.timetable.zone = &n.holder.zone
	n.device.expectAnswerWithin(openTimeout)
	n.publish()
	return n
}

// Run drives the radio until Stop, opening it anew after each fault that
// can be cured. When it returns, the radio is silent and closed.
func (n *Node) Run() error {
	defer n.leave()
	for !n.stopping.Load() {
		err := n.operate()
		switch {
		case err == nil:
		case errors.Is(err, radios.ErrUnusable):
			return err
		default:
			n.device.noteFault(err)
			// With no radio open, attending cannot fail.
			_ = n.waitUntil(n.Now() + reopenDelay)
		}
	}
	return nil
}

// Stop mutes the radio and makes Run return.
func (n *Node) Stop() {
	n.stopping.Store(true)
	n.wake.Notify()
}

// SetOperatorMute keeps the transmitter silent, whatever it is granted. Sensing goes on.
func (n *Node) SetOperatorMute(muted bool) {
	n.operatorMute.Store(muted)
	n.wake.Notify()
}

// Deliver hands the node a Grant. It never blocks.
func (n *Node) Deliver(g protocol.Grant) {
	if g.Node == n.cfg.Node.Name && g.Session == n.opts.Session {
		n.holder.deliver(g)
		n.wake.Notify()
	}
}

// operate runs frames on one opening of the radio.
func (n *Node) operate() (err error) {
	if err := n.open(); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, n.close()) }()
	if err := n.sensor.lookBeside(n.assigned()); err != nil {
		return err
	}
	for !n.stopping.Load() {
		if err := n.attend(); err != nil {
			return err
		}
		if !n.holder.scheduled() {
			n.nap(n.Now() + n.heartbeat())
		} else if err := n.runFrame(); err != nil {
			return err
		}
	}
	return nil
}

// attend takes in new Grants, makes the radio obey, and only then acknowledges
// them. The loop calls it between any two steps of its work.
func (n *Node) attend() error {
	n.device.expectAnswerWithin(n.timetable.needs.Look + callTimeout)
	if n.holder.take() {
		n.reporter.noteNews()
	}
	if n.sensor != nil {
		n.sensor.checks = n.holder.Schedule.Checks()
	}
	if err := n.transmitter.obey(n); err != nil {
		return err
	}
	n.report()
	return nil
}

// nap blocks until the time t, or until there is something to attend to.
func (n *Node) nap(t time.Duration) {
	t = min(t, n.reporter.nextHeartbeat())
	if !n.holder.expired {
		t = min(t, n.holder.Expires)
	}
	n.device.expectAnswerWithin(max(t-n.Now(), 0) + callTimeout)
	n.wake.Wait(t - n.Now())
}

// waitUntil attends to whatever comes up until the time t, or until Stop.
func (n *Node) waitUntil(t time.Duration) error {
	for {
		if err := n.attend(); err != nil || n.Now() >= t || n.stopping.Load() {
			return err
		}
		n.nap(t)
	}
}
