package faultsim

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/units"
)

// The times are shorter than the defaults, so that a schedule holds several
// expiries and takeovers. The frames are the real ones.
const (
	grantLifetime = 400 * time.Millisecond
	leaseDuration = 600 * time.Millisecond
	release       = 100 * time.Millisecond
	holdOff       = 200 * time.Millisecond

	// Faults and primary users come between these times, and service must be back by the end.
	stormBegins = 1200 * time.Millisecond
	stormEnds   = 4500 * time.Millisecond
	recoveryBy  = stormEnds + 6*time.Second

	// hiddenReaction is what a primary user is promised if only a monitor can
	// hear it and the network fails: the monitor's sensing goes stale, it is
	// missed, and the last Grants run out.
	hiddenReaction = 2*grantLifetime + 100*time.Millisecond
)

// dice draws everything about one schedule.
type dice struct{ *rand.Rand }

func (d dice) chance(p float64) bool { return d.Float64() < p }

func (d dice) between(low, high time.Duration) time.Duration {
	return low + time.Duration(d.Int64N(int64(high-low)+1))
}

// around returns a point at a distance from low to high from p.
func (d dice) around(p units.Position, low, high float64) units.Position {
	r, angle := low+(high-low)*d.Float64(), 2*math.Pi*d.Float64()
	return units.Position{X: p.X + units.Metre(r*math.Cos(angle)), Y: p.Y + units.Metre(r*math.Sin(angle))}
}

// scenario returns two to four links that crowd each other and a protected
// receiver, so that one link's gain is usually another's loss.
func (d dice) scenario(seed uint64) *config.Scenario {
	const width = 400 * units.KHz
	limit := units.DBm(-85).Watts().Temperature(width)
	home := config.Channel{Name: "home", Band: units.Band{Center: 2437 * units.MHz, Width: width}, Limit: limit}
	backup := config.Channel{Name: "backup", Band: units.Band{Center: 2462 * units.MHz, Width: width}, Limit: limit}
	home.Protected = []config.Protected{{Name: "pu-receiver", Noise: units.RoomTemperature, Position: &units.Position{}}}

	s := &config.Scenario{
		Seed: seed, SampleRate: 500 * units.KHz,
		PathLoss: units.PathLoss{AtOneMetre: 40, Exponent: 3}, Shadowing: 2,
		TrueLosses: map[config.Path]units.Decibel{},
		Sensing:    config.Sensing{FalseAlarm: 1e-9, NoiseUncertainty: 1, Dwell: time.Millisecond, Release: release},
		Zone: config.Zone{
			Channels: []config.Channel{home, backup}, GrantLifetime: grantLifetime, MaxClockError: 2 * time.Millisecond,
			Solver: config.Solver{
				Policy: "default", ServeAll: d.chance(0.7), MinSINR: 10,
				TimeLimit: 100 * time.Microsecond, Improve: 200 * time.Millisecond, PolicyLimit: time.Minute,
				Handover: 3500 * time.Microsecond, Horizon: 100 * time.Millisecond, MoveMargin: 0.05, HoldOff: holdOff,
			},
		},
	}
	if d.chance(0.2) {
		s.Zone.Solver.Policy = []string{"paper", "random", "conservative", "aggressive"}[d.IntN(4)]
	}
	if d.chance(0.3) {
		s.Zone.Channels = s.Zone.Channels[:1]
	}
	for i := range 2 + d.IntN(3) {
		tx := d.around(units.Position{}, 8, 16)
		s.Links = append(s.Links, config.SimulatedLink{
			Name: fmt.Sprint("link", i), Radio: "usrp", TX: tx, RX: d.around(tx, 1.5, 2.5), Home: "home", Weight: 1, MaxPower: -5,
		})
	}

	hidden := d.chance(0.25)
	if d.chance(0.1) && !hidden {
		// A half-duplex radio slows the whole zone's frames when it joins, and they quicken when it dies.
		s.Links[0].Radio, s.Zone.GrantLifetime = "hackrf", time.Second
	}
	for _, ch := range s.Zone.Channels {
		d.addPrimary(s, ch, hidden && ch.Name == "home")
	}
	return s
}

// addPrimary adds a busy or an idle one that all radios hear, below the limit or above, or that only a monitor does.
func (d dice) addPrimary(s *config.Scenario, ch config.Channel, hidden bool) {
	p := config.Primary{Name: "pu-" + ch.Name, Band: ch.Band, Kind: []string{"wifi", "continuous"}[d.IntN(2)]}
	for at := d.between(stormBegins/2, stormEnds/2); at < stormEnds; {
		end := min(at+d.between(50*time.Millisecond, 2500*time.Millisecond), stormEnds)
		p.On, at = append(p.On, config.Span{From: at, To: end}), end+d.between(50*time.Millisecond, 1500*time.Millisecond)
	}
	idle := d.chance(0.3)
	if idle {
		p.Kind, p.Burst, p.Interval, p.Jitter = "beacons", 300*time.Microsecond, 102400*time.Microsecond, 500*time.Microsecond
		p.On = []config.Span{{From: d.between(0, stormEnds/3), To: stormEnds}}
	}
	s.Primaries = append(s.Primaries, p)

	loss := func() units.Decibel { return units.Decibel(83 + 14*d.Float64()) }
	if hidden {
		if s.Reaction = hiddenReaction; idle {
			s.Reaction += 2 * time.Second
		}
		s.Monitors = []config.SimulatedMonitor{{Name: "monitor"}}
		s.Zone.Channels[0].Protected[0].Monitor = "monitor"
		s.TrueLosses[config.Path{From: p.Name, To: "monitor"}] = 95
		loss = func() units.Decibel { return 200 }
	}
	for _, l := range s.Links {
		s.TrueLosses[config.Path{From: p.Name, To: l.Name}] = loss()
		toTransmitter := loss()
		if idle && l.Radio == "hackrf" {
			toTransmitter = min(toTransmitter, 88) // or a beacon would be lost in its noise, at -96 dBm
		}
		s.TrueLosses[config.Path{From: p.Name, To: l.Name + "-tx"}] = toTransmitter
	}
}
