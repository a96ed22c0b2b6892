// Package node owns one radio. A node senses in the zone's quiet periods, sends
// Reports, and transmits as far as its latest Grant and its own config both allow.
//
// One loop makes every call on the radio and blocks only there and on its
// clock, so it runs unchanged in virtual time. Time is cut into frames (see
// protocol.Schedule), and a burst needs a look from its own frame: a node that
// stops sensing, for whatever reason, has stopped transmitting within one.
package node

import (
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/daemon/internal/radios"
	"github.com/coexistd/coexistd/daemon/internal/throttle"
	"github.com/coexistd/coexistd/internal/clock"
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
	// Changed is called when Status may have something new to say.
	Changed func()
	// KeepSpectra keeps each channel's latest spectrum for Spectra.
	KeepSpectra bool
}

// A Node is one radio's control loop. Its exported methods are safe for concurrent use.
type Node struct {
	opts          Options
	cfg           *config.Config
	log, warnings *slog.Logger
	// losses never changes, so all Reports share it.
	losses map[string]units.Decibel

	wake         clock.Signal
	stopping     atomic.Bool
	operatorMute atomic.Bool
	// answerBy is when the loop will next come back from the driver, unless that hangs.
	answerBy atomic.Int64

	mu        sync.Mutex
	inbox     []delivery
	published publication
	drawings  []drawing

	// The rest belongs to the loop.
	radio       *radio // nil while there is none
	deviceState status.DeviceState
	deviceFault string
	grant       protocol.Grant
	changedAt   time.Duration // when a Grant last brought a new Order
	expired     bool
	zone        zoneClock
	frame       frame
	burst       *burst // nil outside one
	lastBurst   burst
	reported    protocol.Report
	newsworthy  bool
	reaction    time.Duration
	counters    status.NodeCounters
}

// New returns a node that does nothing until Run.
func New(opts Options) *Node {
	n := &Node{
		opts:        opts,
		cfg:         opts.Config,
		log:         opts.Log.With("node", opts.Config.Node.Name),
		losses:      statedLosses(opts.Config),
		wake:        opts.Clock.NewSignal(),
		deviceState: status.Absent,
		deviceFault: "the radio is not open yet",
		expired:     true,
	}
	n.warnings = throttle.Logger(n.log, opts.Clock)
	n.expectAnswerWithin(openTimeout)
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
			n.noteFault(err)
			// With no radio open, attending cannot fail.
			_ = n.waitUntil(n.now() + reopenDelay)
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

// operate runs frames on one opening of the radio.
func (n *Node) operate() (err error) {
	if err := n.open(); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, n.close()) }()
	if err := n.lookBeside(); err != nil {
		return err
	}
	for !n.stopping.Load() {
		if err := n.attend(); err != nil {
			return err
		}
		if n.expired || n.grant.Schedule.Period == 0 {
			n.nap(n.now() + n.heartbeat())
		} else if err := n.runFrame(); err != nil {
			return err
		}
	}
	return nil
}

func (n *Node) noteFault(err error) {
	n.counters.DeviceErrors++
	if n.deviceState == status.Running {
		n.deviceState = status.Failed
	}
	// An absent radio fails the same way twice a second.
	if fault := "radio fault: " + err.Error(); fault != n.deviceFault {
		n.deviceFault = fault
		n.log.Error("radio fault; muted, and trying to open it again", "error", err)
	}
}

// attend takes in new Grants, makes the radio obey, and only then acknowledges
// them. The loop calls it between any two steps of its work.
func (n *Node) attend() error {
	n.expectAnswerWithin(callTimeout)
	n.takeGrants()
	if err := n.enforce(); err != nil {
		return err
	}
	n.report()
	return nil
}

// nap blocks until the time t, or until there is something to attend to.
func (n *Node) nap(t time.Duration) {
	t = min(t, n.reported.SentAt+n.heartbeat())
	if !n.expired {
		t = min(t, n.grant.Expires)
	}
	n.wake.Wait(t - n.now())
}

// waitUntil attends to whatever comes up until the time t, or until Stop.
func (n *Node) waitUntil(t time.Duration) error {
	for {
		if err := n.attend(); err != nil || n.now() >= t || n.stopping.Load() {
			return err
		}
		n.nap(t)
	}
}

func (n *Node) now() time.Duration { return n.opts.Clock.Now() }

func (n *Node) heartbeat() time.Duration { return protocol.Heartbeat(n.cfg.Zone.GrantLifetime) }
