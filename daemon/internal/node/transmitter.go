package node

import (
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
)

// A transmitter is what puts a node's link on air: its own radio, or other software.
type transmitter interface {
	// enabled reports whether the config lets it transmit at all.
	enabled() bool
	// controlled reports whether the node starts and stops it, and so knows when it is silent.
	controlled() bool
	signal() protocol.Signal
	// obeyDelay is how long it may take to follow a new Order.
	obeyDelay() time.Duration

	// attach readies it for a radio that has been opened, and detach ends that.
	attach(*radio, channels) error
	detach()
	// levels returns the powers that it can set with that radio, which may be none.
	levels() protocol.Levels

	// obey brings what it is doing into line with the gate.
	obey(gate) error
	// onAir returns its setting under a Grant that the gate lets through, unless it is not using it.
	onAir(*protocol.Grant) (step, bool)
	// lastBurst returns the channel of its latest burst, if it knows, and when that left the air.
	lastBurst() (*channel, time.Duration)
}

func newTransmitter(around *surroundings, source Source) transmitter {
	if around.cfg.Node.Role == config.Transmitter && around.cfg.Transmit.Source.Kind == config.ExternalSource {
		return external{around.cfg.Transmit}
	}
	return &keyer{surroundings: around, source: source}
}

// An external transmitter is driven by other software, which follows the Grants that the node publishes.
type external struct{ config.Transmit }

func (external) enabled() bool                        { return true }
func (external) controlled() bool                     { return false }
func (external) signal() protocol.Signal              { return protocol.ExternalSignal }
func (e external) obeyDelay() time.Duration           { return e.ExternalDelay }
func (external) attach(*radio, channels) error        { return nil }
func (external) detach()                              {}
func (external) obey(gate) error                      { return nil }
func (external) onAir(g *protocol.Grant) (step, bool) { return step{power: g.Power}, true }
func (external) lastBurst() (*channel, time.Duration) { return nil, 0 }

func (e external) levels() protocol.Levels {
	return levelsBetween(e.MaxPower.Add(-powerSpan), e.MaxPower, 1, e.MinPower)
}
