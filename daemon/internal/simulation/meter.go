package simulation

import (
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/units"
)

// A meter adds up what one link could have carried: the rate that it was granted,
// over the time for which the referee saw it radiate.
type meter struct {
	referee *sim.Referee
	radio   string
	// channel is that of the latest Grant. order and rate are those of the latest
	// to transmit, as a radio takes a moment to fall silent.
	channel string
	order   protocol.Order
	rate    units.BitRate
	settled total
}

// A total counts from the start of the simulation.
type total struct {
	airTime time.Duration
	bits    float64
}

func (m *meter) granted(g protocol.Grant) {
	if m.channel = g.Channel; !g.Transmit {
		return
	}
	if g.Rate != m.rate {
		m.settled = m.total()
	}
	m.order, m.rate = g.Order, g.Rate
}

func (m *meter) total() total {
	airTime := m.usage().AirTime
	return total{airTime, m.settled.bits + float64(m.rate)*(airTime-m.settled.airTime).Seconds()}
}

func (m *meter) usage() sim.Usage {
	usage, _ := m.referee.Meter(m.radio) // every link's transmitter is in the scene
	return usage
}

// meanRate is that since an earlier total, which was a while ago.
func (t total) meanRate(since total, while time.Duration) units.BitRate {
	return units.BitRate((t.bits - since.bits) / max(while, 1).Seconds())
}
