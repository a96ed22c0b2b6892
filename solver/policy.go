package solver

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/coexistd/coexistd/solver/internal/paper"
	"github.com/coexistd/coexistd/solver/internal/search"
	"github.com/coexistd/coexistd/units"
)

// follow applies one of the paper's policies. They say what happens when a
// primary user appears, so they act on channels with a protected receiver. The
// paper has no rule for powers: a link uses the least that equation 4 allows.
func (p *Problem) follow(policy Policy, budget *search.Budget, seed uint64) []setting {
	settings := silence(len(p.Links))
	coin := rand.New(rand.NewPCG(seed, 0))
	for c := range p.Channels {
		var here []int
		for i := range p.Links {
			if p.Links[i].Channel != p.Channels[c].Name || p.Links[i].barred(&p.Channels[c]) {
				continue
			}
			if least, ok := p.leastUsable(i, c); ok {
				here, settings[i] = append(here, i), setting{c, least}
			}
		}
		if len(p.Channels[c].Protected) == 0 {
			continue
		}
		stays := make([]bool, len(here))
		switch policy {
		case Paper:
			stays = p.algorithm1(c, here, settings, budget)
		case Random:
			for k := range stays {
				stays[k] = coin.IntN(2) == 0
			}
		case Conservative:
			p.turnDown(c, here, settings)
			continue
		}
		for k, i := range here {
			if !stays[k] {
				settings[i] = setting{channel: muted}
			}
		}
	}
	p.handOver(settings)
	return settings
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
	return paper.Select(users, func(i, j int) float64 { return gain(p.Loss[links[i]][links[j]]) }, budget.Spend)
}

// turnDown gives all links one power: the highest that equation 9 allows, each
// rounding it down to a level. Whether a link still works there is not asked.
func (p *Problem) turnDown(c int, links []int, settings []setting) {
	common := math.Inf(1)
	for _, pu := range p.Channels[c].Protected {
		reach := 0.0
		for _, i := range links {
			reach += gain(pu.Loss[i])
		}
		common = min(common, max(0, p.Channels[c].headroom(pu.Noise))/reach)
	}
	ceiling := units.Watt(common).DBm()
	for _, i := range links {
		settings[i].power = slices.Min(p.Links[i].Levels)
		for _, level := range p.Links[i].Levels {
			if level <= ceiling {
				settings[i].power = max(settings[i].power, level)
			}
		}
	}
}

// handOver moves each link that has no place to the idle channel with the
// fewest links, where there is one that it can use.
func (p *Problem) handOver(settings []setting) {
	crowd := make([]int, len(p.Channels))
	for _, s := range settings {
		if s.channel != muted {
			crowd[s.channel]++
		}
	}
	for i := range settings {
		if settings[i].channel != muted {
			continue
		}
		s := &settings[i]
		for c := range p.Channels {
			if len(p.Channels[c].Protected) > 0 || p.Links[i].barred(&p.Channels[c]) {
				continue
			}
			if least, ok := p.leastUsable(i, c); ok && (s.channel == muted || crowd[c] < crowd[s.channel]) {
				*s = setting{c, least}
			}
		}
		if s.channel != muted {
			crowd[s.channel]++
		}
	}
}
