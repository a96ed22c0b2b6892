package solver

import (
	"slices"

	"github.com/coexistd/coexistd/solver/internal/search"
	"github.com/coexistd/coexistd/units"
)

// worthwhileGain is the share of a zone's value that is worth disturbing it for.
const worthwhileGain = 0.001

// InForce returns, explained, the plan of leaving every link at its Channel and
// Current power. It may be unsafe by now: [Check] says. For a malformed problem,
// every link is muted.
func InForce(p *Problem) Plan {
	if p.validate() != nil {
		return p.allMuted()
	}
	now := p.current()
	return p.explain(now, p.listen(now))
}

// After returns the problem as it is once a plan has been applied. A search of it
// starts from that plan, and charges for every further move. An entry that does not
// fit leaves its link muted. The result shares all but its Links with p.
func (p *Problem) After(plan Plan) *Problem {
	after := *p
	after.Links = slices.Clone(p.Links)
	settings, _ := p.read(plan)
	for i, s := range settings {
		link := &after.Links[i]
		if link.Current = nil; s.channel != muted {
			link.Channel, link.Current = p.Channels[s.channel].Name, new(s.power)
		}
	}
	return &after
}

// Improves reports whether a plan is worth applying in place of the one in force.
// One that fails [Check] never is, and one that passes always is if the one in force
// fails. Otherwise, under MaxLinks, the one that serves more links wins. Failing
// that, the plan must gain, after what its moves are charged, 0.1% of the value in
// force and 0.5% of an average link's. So for one problem, plans that each improve
// on the one before never come back to an earlier one.
//
// The plan is checked and valued afresh, so it may be one for an earlier problem.
func Improves(p *Problem, plan Plan) bool {
	if len(Check(p, plan)) > 0 {
		return false
	}
	inForce := InForce(p)
	if len(Check(p, inForce)) > 0 {
		return true
	}
	next, _ := p.read(plan)
	served, servedNext := len(onAir(p.current())), len(onAir(next))
	if p.Objective == MaxLinks && servedNext != served {
		return servedNext > served
	}
	least := max(worthwhileGain, search.RealGain/float64(max(1, served)))
	return p.value(next) > inForce.Value*units.BitRate(1+least)
}

// current returns the settings in force.
func (p *Problem) current() []setting {
	settings := silence(len(p.Links))
	for i, link := range p.Links {
		if link.Current != nil {
			settings[i] = setting{p.channel(link.Channel), *link.Current}
		}
	}
	return settings
}

func (p *Problem) value(settings []setting) (sum units.BitRate) {
	for i, s := range settings {
		if s.channel != muted {
			sum += p.Channels[s.channel].rate(p.sinr(i, s.channel, s.power)) * units.BitRate(p.worth(i, s.channel))
		}
	}
	return sum
}
