package solver

import "github.com/coexistd/coexistd/solver/internal/search"

// Repair returns a feasible, explained plan that is close to the given one.
// A feasible plan keeps its channels and powers. Otherwise the loudest links at
// each overloaded receiver are turned down, and muted if that is not enough.
// No link changes channel or comes on air, and none is turned up except to the
// least level that reaches the minimum SINR. For a malformed problem, every
// link is muted.
func Repair(p *Problem, plan Plan) Plan {
	if p.validate() != nil {
		return p.allMuted()
	}
	settings, malformed := p.read(plan)
	receivers := p.listen(settings)
	if len(malformed) > 0 || len(p.violations(settings, receivers)) > 0 {
		return p.mend(settings)
	}
	repaired := p.explain(settings, receivers)
	// What the search proved still holds, if this is the plan that it proved it for.
	if plan.Value == repaired.Value && plan.UpperBound >= plan.Value && plan.UpperBound <= repaired.UpperBound {
		repaired.UpperBound, repaired.Optimal = plan.UpperBound, plan.Optimal
	}
	return repaired
}

func (p *Problem) mend(settings []setting) Plan {
	mended, _ := p.certify(p.feasible(settings))
	return mended
}

// feasible returns settings that are close to the given ones, and that the search holds to be feasible.
func (p *Problem) feasible(settings []setting) []setting {
	k := p.compile(onAir(settings))
	return k.settings(search.Repair(k.model, k.choices(settings)))
}

func onAir(settings []setting) (links []int) {
	for i, s := range settings {
		if s.channel != muted {
			links = append(links, i)
		}
	}
	return links
}

// certify explains settings that the search holds to be feasible. Should the
// checker disagree, silence is the plan that is always safe.
func (p *Problem) certify(settings []setting) (plan Plan, agreed bool) {
	receivers := p.listen(settings)
	if len(p.violations(settings, receivers)) > 0 {
		settings = silence(len(settings))
		return p.explain(settings, p.listen(settings)), false
	}
	return p.explain(settings, receivers), true
}

func (p *Problem) allMuted() Plan {
	plan := Plan{Links: []Assignment{}, Margins: []Margin{}}
	if p != nil {
		for _, link := range p.Links {
			plan.Links = append(plan.Links, Assignment{Name: link.Name, Action: Mute, Channel: link.Channel, Bound: Bound{Kind: BoundPolicy}})
		}
	}
	return plan
}
