package solver

import (
	"fmt"
	"slices"

	"github.com/coexistd/coexistd/internal/bounds"
	"github.com/coexistd/coexistd/units"
)

// tolerance is the relative error that Check puts down to rounding: 4 µdB.
const tolerance = 1e-6

// widestMargin stands for that of a receiver that hears nothing, as JSON has no infinity.
const widestMargin units.Decibel = 300

// A Violation is a constraint that a plan breaks.
type Violation struct {
	Kind BoundKind `json:"kind"`
	// Name is that of the link, or of the protected receiver.
	Name    string `json:"name,omitempty"`
	Channel string `json:"channel,omitempty"`
	// Excess is by how much the limit or the minimum SINR is missed.
	Excess  units.Decibel `json:"excess_db,omitempty"`
	Message string        `json:"message"`
}

func (v Violation) String() string { return v.Message }

// Check returns every constraint that the plan breaks. It works from the
// problem's own numbers and shares no code or state with the search. It reads
// only the name, action, channel and power of each assignment. A malformed
// problem is a violation too.
func Check(p *Problem, plan Plan) []Violation {
	if err := p.validate(); err != nil {
		return []Violation{{Kind: BoundMalformed, Message: err.Error()}}
	}
	settings, violations := p.read(plan)
	return append(violations, p.violations(settings, p.listen(settings))...)
}

// A setting is what one link's transmitter does.
type setting struct {
	channel int // muted, or an index into the channels
	power   units.DBm
}

const muted = -1

func silence(links int) []setting {
	return slices.Repeat([]setting{{channel: muted}}, links)
}

// read puts a plan into the order of the links. An entry that names no channel
// or no possible power is left muted.
func (p *Problem) read(plan Plan) (settings []setting, violations []Violation) {
	malformed := func(name, format string, args ...any) {
		violations = append(violations, Violation{Kind: BoundMalformed, Name: name, Message: name + ": " + fmt.Sprintf(format, args...)})
	}
	pending := make(map[string]int, len(p.Links))
	for i := range p.Links {
		pending[p.Links[i].Name] = i
	}
	settings = silence(len(p.Links))
	for _, a := range plan.Links {
		i, ok := pending[a.Name]
		delete(pending, a.Name)
		c := p.channel(a.Channel)
		switch {
		case !ok:
			malformed(a.Name, "is not a link, or is in the plan twice")
		case a.Action == Mute:
		case a.Action != Stay && a.Action != Move:
			malformed(a.Name, "unknown action %q", a.Action)
		case c < 0:
			malformed(a.Name, "no channel is named %q", a.Channel)
		case !bounds.Power.Holds(a.Power):
			malformed(a.Name, "%v is not a power", a.Power)
		default:
			settings[i] = setting{c, a.Power}
			if !slices.Contains(p.Links[i].Levels, a.Power) {
				malformed(a.Name, "%v is not one of its levels", a.Power)
			}
			if (a.Action == Stay) != (a.Channel == p.Links[i].Channel) {
				malformed(a.Name, "action %s does not match channel %s", a.Action, a.Channel)
			}
		}
	}
	for i := range p.Links {
		if _, missing := pending[p.Links[i].Name]; missing {
			malformed(p.Links[i].Name, "is not in the plan")
		}
	}
	return settings, violations
}

// A receiver is a place where the limit applies, and what it hears of our links.
type receiver struct {
	name    string
	link    int // the link that it belongs to, or protected
	channel int
	noise   units.Kelvin
	loss    []units.Decibel
	heard   float64 // watts
}

const protected = -1

// listen sums the interference at every protected receiver (equation 3) and at
// the receiver of every link on air (equation 5).
func (p *Problem) listen(settings []setting) []receiver {
	var receivers []receiver
	for c := range p.Channels {
		first := len(receivers)
		for _, pu := range p.Channels[c].Protected {
			receivers = append(receivers, receiver{name: pu.Name, link: protected, channel: c, noise: pu.Noise, loss: pu.Loss})
		}
		for i, s := range settings {
			if s.channel == c {
				receivers = append(receivers, p.linkReceiver(i, c))
			}
		}
		sources := p.sources(settings, c)
		for r := first; r < len(receivers); r++ {
			receivers[r].hear(sources)
		}
	}
	return receivers
}

func (p *Problem) linkReceiver(i, c int) receiver {
	return receiver{name: p.Links[i].Name, link: i, channel: c, noise: p.Channels[c].Noise[i], loss: p.Loss[i]}
}

// A source is the power that a link puts into one channel.
type source struct {
	link  int
	watts float64
}

func (p *Problem) sources(settings []setting, c int) (sources []source) {
	for j, s := range settings {
		if s.channel == muted {
			continue
		}
		if share := p.leak(s.channel, c); share > 0 {
			sources = append(sources, source{j, share * watts(s.power)})
		}
	}
	return sources
}

func (r *receiver) hear(sources []source) {
	for _, s := range sources {
		if s.link != r.link {
			r.heard += s.watts * gain(r.loss[s.link])
		}
	}
}

// room is the power that r can still take, in watts.
func (p *Problem) room(r *receiver) float64 {
	return p.Channels[r.channel].headroom(r.noise)*(1+tolerance) - r.heard
}

func (p *Problem) margin(r *receiver) Margin {
	channel := &p.Channels[r.channel]
	interference := units.Watt(r.heard).Temperature(channel.Bandwidth)
	margin := units.FromRatio(float64(channel.Limit / (r.noise + interference)))
	return Margin{Channel: channel.Name, Receiver: r.name, Margin: min(margin, widestMargin), Interference: interference}
}

func (p *Problem) violations(settings []setting, receivers []receiver) (violations []Violation) {
	for _, r := range receivers {
		channel := &p.Channels[r.channel]
		add := func(kind BoundKind, excess units.Decibel, message string) {
			violations = append(violations, Violation{kind, r.name, channel.Name, excess, message})
		}
		// A protected receiver that its own noise overloads is none of our doing.
		if p.room(&r) < 0 && (r.link != protected || r.heard > 0) {
			bound, excess := p.limitAt(&r), -p.margin(&r).Margin
			add(bound.Kind, excess, fmt.Sprintf("%v exceeded by %v", bound, excess))
		}
		if r.link == protected {
			continue
		}
		if sinr := p.sinr(r.link, r.channel, settings[r.link].power); sinr*(1+tolerance) < p.MinSINR.Ratio() {
			short := p.MinSINR - units.FromRatio(sinr)
			add(BoundSINR, short, fmt.Sprintf("%s is %v below the minimum SINR on %s", r.name, short, channel.Name))
		}
		if p.Links[r.link].barred(channel) {
			add(BoundBarred, 0, r.name+" is barred from "+channel.Name)
		}
	}
	return violations
}

func (p *Problem) limitAt(r *receiver) Bound {
	kind := BoundLink
	if r.link == protected {
		kind = BoundProtected
	}
	return Bound{kind, p.Channels[r.channel].Name, r.name}
}
