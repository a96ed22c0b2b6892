package sim

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/coexistd/coexistd/units"
)

// shortestMean keeps a random primary from flickering faster than it can be simulated.
const shortestMean = time.Millisecond

// problems collects what is wrong with a scene, so that one attempt reports all of it.
type problems []error

func (p *problems) addf(format string, args ...any) { *p = append(*p, fmt.Errorf(format, args...)) }

// within also rejects NaN and the infinities.
func within[T ~float64](p *problems, what string, value, low, high T) {
	if math.IsNaN(float64(value)) || value < low || value > high {
		p.addf("%s is %v, but must be from %v to %v", what, value, low, high)
	}
}

func (p *problems) name(what, name string, taken map[string]bool) {
	if name == "" {
		p.addf("a %s has no Name", what)
	} else if taken[name] {
		p.addf("%s %q: Name is used twice", what, name)
	}
	taken[name] = true
}

func (p *problems) band(who string, b units.Band, narrowest units.Hertz) {
	within(p, who+": Band.Center", b.Center, 1, 100*units.GHz)
	within(p, who+": Band.Width", b.Width, narrowest, 10*units.GHz)
}

// validate returns the position of every place, or all that is wrong with the scene.
func (s Scene) validate() (map[string]units.Position, error) {
	p := new(problems)
	within(p, "PathLoss.AtOneMetre", s.PathLoss.AtOneMetre, 0, 300)
	within(p, "PathLoss.Exponent", s.PathLoss.Exponent, 0, 10)
	within(p, "Shadowing", s.Shadowing, 0, 50)
	if s.Reaction < 0 {
		p.addf("Reaction is %v, but must not be negative", s.Reaction)
	}

	places := map[string]units.Position{}
	place := func(who, name string, at units.Position) {
		within(p, who+": Position's distance from the origin", at.Distance(units.Position{}), 0, 1e8)
		if before, ok := places[name]; ok && before != at {
			p.addf("%s: Position differs from that of another place with this name", who)
		}
		places[name] = at
	}

	radios := map[string]bool{}
	senders := map[string]bool{}
	for _, r := range s.Radios {
		radios[r.Name] = true
	}
	for _, r := range s.Radios {
		who := fmt.Sprintf("radio %q", r.Name)
		p.name("radio", r.Name, senders)
		place(who, r.Name, r.Position)
		r.validate(p, who, radios)
	}
	for i, u := range slices.Concat(s.Primaries, s.Neighbours) {
		what := "primary"
		if i >= len(s.Primaries) {
			what = "neighbour"
		}
		who := fmt.Sprintf("%s %q", what, u.Name)
		p.name(what, u.Name, senders)
		place(who, u.Name, u.Position)
		u.validate(p, who)
	}

	channels := map[string]bool{}
	for _, c := range s.Channels {
		who := fmt.Sprintf("channel %q", c.Name)
		p.name("channel", c.Name, channels)
		p.band(who, c.Band, 1)
		within(p, who+": Limit", c.Limit, 1e-3, 1e30)
		receivers := map[string]bool{}
		for _, r := range c.Protected {
			receiver := fmt.Sprintf("%s: protected receiver %q", who, r.Name)
			p.name("protected receiver of "+who, r.Name, receivers)
			place(receiver, r.Name, r.Position)
			within(p, receiver+": Noise", r.Noise, 0, 1e30)
		}
	}

	p.losses(s.Losses, places)
	return places, errors.Join(*p...)
}

func (r Radio) validate(p *problems, who string, radios map[string]bool) {
	if models[r.Profile] == nil {
		p.addf("%s: unknown Profile %q: use %s, %s or %s", who, r.Profile, HackRF, USRP, Monitor)
	}
	within(p, who+": MaxPower", r.MaxPower, -200, 100)
	within(p, who+": ACLR", r.ACLR, 0, 200)
	switch {
	case r.Peer == "":
	case r.Peer == r.Name || !radios[r.Peer]:
		p.addf("%s: Peer %q is not another radio", who, r.Peer)
	case r.Profile == Monitor:
		p.addf("%s: a monitor cannot transmit to a Peer", who)
	}
}

func (u Primary) validate(p *problems, who string) {
	switch u.Kind {
	case WiFi, Beacons, Periodic, Narrowband, Continuous:
		p.band(who, u.Band, 1)
	case Tone, DSSS, IEEE802154, Microwave:
		p.band(who, u.Band, 0)
	case Bluetooth, BLE:
	default:
		p.addf("%s: unknown Kind %q: use %s, %s, %s, %s, %s or %s, or a standard: %s, %s, %s, %s or %s", who, u.Kind,
			WiFi, Beacons, Periodic, Narrowband, Continuous, Tone, DSSS, Bluetooth, BLE, IEEE802154, Microwave)
	}
	within(p, who+": Power", u.Power, -200, 100)

	if u.MeanOn != 0 || u.MeanOff != 0 {
		if len(u.Schedule) > 0 {
			p.addf("%s: give either a Schedule, or MeanOn and MeanOff", who)
		}
		if min(u.MeanOn, u.MeanOff) < shortestMean {
			p.addf("%s: MeanOn is %v and MeanOff is %v, but both must be at least %v", who, u.MeanOn, u.MeanOff, shortestMean)
		}
	}
	p.spans(who, "Schedule", u.Schedule)
	p.spans(who, "Busy", u.Busy)
	within(p, who+": Load", u.Load, 0, 1)
	if burst, interval := u.rhythm(); interval == 0 && (u.Burst != 0 || u.Interval != 0 || u.Jitter != 0) {
		p.addf("%s: Burst, Interval and Jitter are for the kinds %s and %s, and the standards", who, Beacons, Periodic)
	} else if interval != 0 && (burst < time.Microsecond || u.Jitter < 0 || interval > time.Hour || u.Jitter >= interval-burst) {
		p.addf("%s: a Burst of %v with a Jitter of %v does not fit an Interval of %v", who, burst, u.Jitter, interval)
	} else if s := standards[u.Kind]; s != nil && (burst < s.shortest || burst > s.longest) {
		p.addf("%s: a Burst of the kind %s lasts from %v to %v, not %v", who, u.Kind, s.shortest, s.longest, burst)
	} else if u.Kind == BLE && interval < shortestAdvertising {
		p.addf("%s: Interval is %v, but BLE advertises at most every %v", who, interval, shortestAdvertising)
	}
	if u.Load > 0 && u.Kind != Beacons && u.Kind != DSSS {
		p.addf("%s: Load is for the kind %s, or %s", who, Beacons, DSSS)
	}
	if u.CarrierSense != nil {
		within(p, who+": CarrierSense", *u.CarrierSense, -200, 100)
	}
}

func (p *problems) spans(who, field string, spans []Span) {
	var earliest time.Duration
	for i, span := range spans {
		if span.From < earliest {
			p.addf("%s: %s entry %d starts at %v, which is before %v", who, field, i+1, span.From, earliest)
		}
		if span.To <= span.From {
			p.addf("%s: %s entry %d ends at %v, which is not after its start at %v", who, field, i+1, span.To, span.From)
		}
		earliest = max(earliest, span.To)
	}
}

func (p *problems) losses(losses []Loss, places map[string]units.Position) {
	given := map[path]bool{}
	for _, l := range losses {
		who := fmt.Sprintf("loss from %q to %q", l.From, l.To)
		for _, name := range []string{l.From, l.To} {
			if _, ok := places[name]; !ok {
				p.addf("%s: %q is not a radio, primary or protected receiver", who, name)
			}
		}
		if given[path{l.From, l.To}] {
			p.addf("%s is given twice", who)
		}
		given[path{l.From, l.To}] = true
		within(p, who+": Loss", l.Loss, 0, 1000)
	}
}
