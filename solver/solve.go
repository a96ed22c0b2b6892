package solver

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/coexistd/coexistd/solver/internal/search"
	"github.com/coexistd/coexistd/units"
)

// A Policy is a way to make a plan. All but Default are the paper's, and may
// break constraints: pass their plans through [Repair] before use.
type Policy string

// The policies.
const (
	// Default searches channels and powers together. Its plans are always feasible.
	Default Policy = "default"
	// Paper chooses the links that stay beside a primary user by Algorithm 1.
	Paper Policy = "paper"
	// Random tosses a coin for each link, whether it stays beside a primary user.
	Random Policy = "random"
	// Conservative keeps every link where it is, and turns all down alike.
	Conservative Policy = "conservative"
	// Aggressive moves every link away from a primary user.
	Aggressive Policy = "aggressive"
)

// ParsePolicy reads the name of a policy.
func ParsePolicy(text string) (Policy, error) {
	if !slices.Contains([]Policy{Default, Paper, Random, Conservative, Aggressive}, Policy(text)) {
		return "", fmt.Errorf("unknown policy %q: use default, paper, random, conservative or aggressive", text)
	}
	return Policy(text), nil
}

// WorkPerMillisecond is about how much of [Options.Work] one core does in a millisecond.
const WorkPerMillisecond int64 = search.WorkPerMillisecond

// defaultWork is the limit of a call that sets none.
const defaultWork = 100 * WorkPerMillisecond

// What checking and explaining a plan takes.
const (
	explainOnce    = 50 * time.Microsecond
	explainPerLink = 2 * time.Microsecond
	explainPerPair = 25 * time.Nanosecond
)

// Options says how to solve. Solve returns at the first limit that it meets,
// or sooner if it proves its plan optimal. With neither limit, it does the work
// of about 100 ms.
type Options struct {
	// Policy is Default if empty.
	Policy Policy
	// TimeLimit is on the whole call.
	TimeLimit time.Duration
	// Work is a limit in steps of the search. Without a TimeLimit no clock is
	// read, and the same problem and options give the same plan.
	Work int64
	Seed uint64
}

// Solve returns the policy's plan as it is, explained. It fails only on a
// malformed problem or options, and names the field.
func Solve(p *Problem, o Options) (Plan, error) {
	if o.TimeLimit < 0 || o.Work < 0 {
		return Plan{}, errors.New("the time limit and the work limit must not be negative")
	}
	var deadline time.Time
	if o.TimeLimit > 0 {
		deadline = time.Now().Add(o.TimeLimit)
	} else if o.Work == 0 {
		o.Work = defaultWork
	}
	policy, err := ParsePolicy(string(cmp.Or(o.Policy, Default)))
	if err := firstError(err, p.validate()); err != nil {
		return Plan{}, err
	}
	if o.TimeLimit > 0 {
		deadline = deadline.Add(-min(p.timeToExplain(), o.TimeLimit/2))
	}
	budget := search.NewBudget(o.Work, deadline)
	if policy == Default {
		return p.search(budget, o.Seed), nil
	}
	settings := p.follow(policy, budget, o.Seed)
	return p.explain(settings, p.listen(settings)), nil
}

// timeToExplain is what the search leaves of a time limit for checking and
// explaining its plan, which looks at every pair of links.
func (p *Problem) timeToExplain() time.Duration {
	n := time.Duration(len(p.Links))
	return explainOnce + n*explainPerLink + n*n*explainPerPair
}

func (p *Problem) search(budget *search.Budget, seed uint64) Plan {
	current := silence(len(p.Links))
	order := make([]int, len(p.Links))
	for i, link := range p.Links {
		order[i] = i
		if link.Current != nil {
			current[i] = setting{p.channel(link.Channel), *link.Current}
		}
	}
	// Short links need the least power, so they are the ones to try first.
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(p.Loss[i][i], p.Loss[j][j]) })

	k := p.compile()
	result := search.Run(k.model, k.choices(current), order, budget, seed)
	plan, agreed := p.certify(k.settings(result.Choices))
	if agreed {
		plan.Optimal = result.Gap == 0
		plan.UpperBound = max(plan.Value, min(plan.UpperBound, plan.Value+units.BitRate(result.Gap)))
	}
	return plan
}
