package solver

import (
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/coexistd/coexistd/solver/internal/paper"
	"github.com/coexistd/coexistd/solver/internal/search"
	"github.com/coexistd/coexistd/units"
)

// algorithm1Share of the budget leaves the rest for the links on clear channels.
const algorithm1Share = 0.75

// occupied reports whether there is a primary user to plan for.
func (c *Channel) occupied() bool {
	return slices.ContainsFunc(c.Protected, func(pu Protected) bool { return !pu.Leakage })
}

// follow applies one of the paper's policies. They say who stays beside a primary
// user, and nothing else: all other links get the default search, so that a
// comparison of policies is one of that decision alone.
func (p *Problem) follow(policy Policy, budget *search.Budget, seed uint64) Plan {
	settings, occupied := silence(len(p.Links)), 0
	for c := range p.Channels {
		if p.Channels[c].occupied() {
			p.decide(policy, c, settings, budget, seed)
			occupied++
		}
	}
	if occupied == 0 {
		return p.search(budget, seed)
	}
	if occupied < len(p.Channels) {
		others, _ := p.around(settings).optimise(budget, seed)
		for _, i := range onAir(others) {
			settings[i] = others[i]
		}
	}
	return p.explain(settings, p.listen(settings))
}

// decide sets the links that stay on the occupied channel c. The paper has no
// rule for their powers: each uses the least that equation 4 allows.
func (p *Problem) decide(policy Policy, c int, settings []setting, budget *search.Budget, seed uint64) {
	channel := &p.Channels[c]
	var here []int
	for i := range p.Links {
		if p.Links[i].Channel != channel.Name || p.Links[i].barred(channel) {
			continue
		}
		if least, ok := p.leastUsable(i, c); ok {
			here, settings[i] = append(here, i), setting{c, least}
		}
	}
	stays := make([]bool, len(here))
	switch policy {
	case Paper:
		stays = p.algorithm1(c, here, settings, budget)
	case Random:
		for k, i := range here {
			stays[k] = toss(seed, channel, &p.Links[i])
		}
	case Conservative:
		p.turnDown(c, here, settings)
		return
	}
	for k, i := range here {
		if !stays[k] {
			settings[i] = setting{channel: muted}
		}
	}
}

// toss falls the same way for a link throughout a visit, whoever else comes and goes.
func toss(seed uint64, channel *Channel, link *Link) bool {
	coin := fnv.New64a()
	fmt.Fprintf(coin, "%q %d %q", channel.Name, channel.Visit, link.Name)
	return rand.New(rand.NewPCG(seed, coin.Sum64())).IntN(2) == 0
}

func (p *Problem) algorithm1(c int, links []int, settings []setting, budget *search.Budget) []bool {
	channel := &p.Channels[c]
	users := make([]paper.User, len(links))
	for k, i := range links {
		users[k] = paper.User{
			Power:    watts(settings[i].power),
			Capacity: float64(channel.rate(p.sinr(i, c, settings[i].power))),
			Headroom: channel.headroom(channel.Noise[i]),
		}
	}
	return paper.Select(users, func(i, j int) float64 { return gain(p.Loss[links[i]][links[j]]) }, budget.Part(algorithm1Share))
}

// turnDown gives all links one ceiling: the highest power that equation 9 allows.
// One that is below it already stays there. Whether a link still works is not asked.
func (p *Problem) turnDown(c int, links []int, settings []setting) {
	common := math.Inf(1)
	for _, pu := range p.Channels[c].Protected {
		reach := 0.0
		for _, i := range links {
			reach += gain(pu.Loss[i])
		}
		common = min(common, max(0, p.Channels[c].headroom(pu.Noise))/reach)
	}
	for _, i := range links {
		link, ceiling := &p.Links[i], units.Watt(common).DBm()
		if link.Current != nil {
			ceiling = min(ceiling, *link.Current)
		}
		settings[i].power = link.levelAt(ceiling)
	}
}

// around returns the problem that is left for the other links, on the clear
// channels. What those that stay will send, once repaired, is noise in it, and
// their receivers are protected.
func (p *Problem) around(staying []setting) *Problem {
	rest, safe := *p, p.feasible(staying)
	rest.Channels, rest.Links = slices.Clone(p.Channels), slices.Clone(p.Links)
	noise := func(r *receiver) units.Kelvin {
		return r.noise + units.Watt(r.heard).Temperature(p.Channels[r.channel].Bandwidth)
	}
	var occupied []string
	for c := range rest.Channels {
		channel := &rest.Channels[c]
		if channel.occupied() {
			occupied, channel.Protected = append(occupied, channel.Name), nil
			continue
		}
		sources := p.sources(safe, c)
		channel.Noise = make([]units.Kelvin, len(p.Links))
		for i := range p.Links {
			r := p.linkReceiver(i, c)
			r.hear(sources)
			channel.Noise[i] = noise(&r)
		}
	}
	for _, r := range p.listen(safe) {
		channel := &rest.Channels[r.channel]
		channel.Protected = append(channel.Protected, Protected{Name: r.name, Noise: noise(&r), Loss: r.loss})
	}
	for i := range rest.Links {
		link := &rest.Links[i]
		if link.Barred = slices.Concat(link.Barred, occupied); staying[i].channel != muted {
			link.Levels, link.Current = nil, nil
		}
	}
	return &rest
}
