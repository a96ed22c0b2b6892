package solver

import (
	"math"
	"slices"

	"github.com/coexistd/coexistd/internal/bounds"
	"github.com/coexistd/coexistd/units"
)

// noRoom stands for zero watts where a logarithm is taken.
const noRoom = 1e-300

// explain turns settings into a plan with rates, bounds and margins. Its upper
// bound is the one that needs no search.
func (p *Problem) explain(settings []setting, receivers []receiver) Plan {
	plan := Plan{Links: make([]Assignment, len(p.Links)), Margins: []Margin{}, Value: p.value(settings), UpperBound: p.ceiling()}
	bounds := p.bounds(settings, receivers)
	for i, s := range settings {
		a := Assignment{Name: p.Links[i].Name, Action: Mute, Channel: p.Links[i].Channel, Bound: bounds[i]}
		if s.channel != muted {
			channel := &p.Channels[s.channel]
			a.Action = Stay
			if channel.Name != a.Channel {
				a.Action = Move
			}
			a.Channel, a.Power, a.Rate = channel.Name, s.power, channel.rate(p.sinr(i, s.channel, s.power))
		}
		if a.Bound.Kind == BoundSINR {
			a.Shortfall = p.shortfall(i)
		}
		plan.Links[i] = a
	}
	for _, r := range receivers {
		if r.link == protected {
			plan.Margins = append(plan.Margins, p.margin(&r))
		}
	}
	return plan
}

// Reason says in words what binds the link.
func (a Assignment) Reason() string {
	if a.Shortfall > 0 {
		return a.Bound.String() + ": the highest is " + a.Shortfall.String() + " short"
	}
	return a.Bound.String()
}

// shortfall returns by how much link i's highest level misses the minimum SINR on the best
// channel that it may use, or zero if it has no level. It is rounded up, so that adding it is enough.
func (p *Problem) shortfall(i int) units.Decibel {
	link := &p.Links[i]
	if len(link.Levels) == 0 {
		return 0
	}
	heard, best := slices.Max(link.Levels).Add(-p.Loss[i][i]), units.Decibel(math.Inf(-1))
	for c := range p.Channels {
		if channel := &p.Channels[c]; !link.barred(channel) {
			best = max(best, heard.Sub(channel.Limit.Power(channel.Bandwidth).DBm()))
		}
	}
	return units.Decibel(max(1, math.Ceil(float64(p.MinSINR-best-sinrRounding)*10)) / 10)
}

// ceiling is the value if every link had its best channel to itself, at full power.
func (p *Problem) ceiling() (sum units.BitRate) {
	for i := range p.Links {
		if len(p.Links[i].Levels) == 0 {
			continue
		}
		top, best := p.Links[i].Levels[0], units.BitRate(0)
		for _, level := range p.Links[i].Levels {
			if level > top {
				top = level
			}
		}
		for c := range p.Channels {
			best = max(best, p.Channels[c].rate(p.sinr(i, c, top))*units.BitRate(p.worth(i, c)))
		}
		sum += best
	}
	return sum
}

// A step is the next thing that a link would like to do: add power on a channel.
type step struct {
	channel int // muted if there is no next step
	watts   float64
}

// bounds finds, for each link, the receiver that its next step would overload
// most. Protected receivers come first, as no trade between links can lift them.
func (p *Problem) bounds(settings []setting, receivers []receiver) []Bound {
	bounds, steps := make([]Bound, len(p.Links)), make([]step, len(p.Links))
	for i, s := range settings {
		steps[i], bounds[i] = p.nextStep(i, s)
	}
	// This runs over all pairs of links, so it stays in dB and spares the powers of ten.
	type wish struct {
		link  int
		power units.DBm
	}
	worst := make([]units.Decibel, len(p.Links))
	for c := range p.Channels {
		var wishes []wish
		for i, s := range steps {
			if s.channel != muted && p.leak(s.channel, c) > 0 {
				wishes = append(wishes, wish{i, units.Watt(s.watts * p.leak(s.channel, c)).DBm()})
			}
		}
		for _, r := range receivers {
			if r.channel != c {
				continue
			}
			room, limit := units.Watt(max(p.room(&r), noRoom)).DBm(), p.limitAt(&r)
			for _, w := range wishes {
				overload := w.power.Sub(room) - r.loss[w.link]
				if overload <= 0 || w.link == r.link {
					continue
				}
				is, was := limit.Kind == BoundProtected, bounds[w.link].Kind == BoundProtected
				if is && !was || is == was && overload > worst[w.link] {
					worst[w.link], bounds[w.link] = overload, limit
				}
			}
		}
		sources := p.sources(settings, c)
		for i, s := range steps {
			if s.channel != c || settings[i].channel != muted || bounds[i].Kind == BoundProtected {
				continue
			}
			own := p.linkReceiver(i, c)
			if bounds[i].Kind == BoundPolicy {
				own.hear(sources)
			}
			if p.room(&own) < 0 {
				bounds[i] = Bound{BoundOwn, p.Channels[c].Name, own.name}
			}
		}
	}
	return bounds
}

// nextStep returns link i's next level or, if it is muted, its least usable
// one: at home if it has one there, else on the first channel where it has.
// The bound is the one that holds if no receiver is in the way.
func (p *Problem) nextStep(i int, s setting) (step, Bound) {
	link := &p.Links[i]
	if s.channel != muted {
		next := units.DBm(math.Inf(1))
		for _, level := range link.Levels {
			if level > s.power && level < next {
				next = level
			}
		}
		if next > bounds.Power.Most {
			return step{channel: muted}, Bound{Kind: BoundMaxPower}
		}
		return step{s.channel, watts(next) - watts(s.power)}, Bound{Kind: BoundPolicy}
	}
	home, bound := p.channel(link.Channel), Bound{Kind: BoundBarred, Channel: link.Channel}
	for k := range p.Channels {
		c := (home + k) % len(p.Channels)
		if link.barred(&p.Channels[c]) {
			continue
		}
		if least, ok := p.leastUsable(i, c); ok {
			return step{c, watts(least)}, Bound{Kind: BoundPolicy}
		}
		bound = Bound{Kind: BoundSINR}
	}
	return step{channel: muted}, bound
}
