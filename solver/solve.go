package solver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/coexistd/coexistd/solver/internal/search"
	"github.com/coexistd/coexistd/units"
)

// A Policy is a way to make a plan. All but Default are the paper's. They differ
// from it only on channels with a protected receiver, where they may break
// constraints: pass their plans through [Repair] before use.
type Policy string

// The policies.
const (
	// Default searches channels and powers together. Its plans are always feasible.
	Default Policy = "default"
	// Paper chooses the links that stay beside a primary user by Algorithm 1.
	Paper Policy = "paper"
	// Random tosses a coin for each link, whether it stays beside a primary user.
	// The coin depends only on the Seed, the channel's Visit and the two names.
	Random Policy = "random"
	// Conservative keeps every link where it is, and turns all down to one ceiling.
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
	explainPerPair = 4 * time.Nanosecond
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
func Solve(p *Problem, o Options) (Plan, error) { return SolveContext(context.Background(), p, o) }

// SolveContext is [Solve], except that it gives up when ctx ends, and returns
// ctx's error. p must not change until it has returned.
func SolveContext(ctx context.Context, p *Problem, o Options) (Plan, error) {
	start := time.Now()
	return p.solve(ctx, o, func() time.Duration { return time.Since(start) })
}

// solve reads the time since the call began from elapsed.
func (p *Problem) solve(ctx context.Context, o Options, elapsed func() time.Duration) (Plan, error) {
	if o.TimeLimit < 0 || o.Work < 0 {
		return Plan{}, errors.New("the time limit and the work limit must not be negative")
	}
	if o.TimeLimit == 0 && o.Work == 0 {
		o.Work = defaultWork
	}
	policy, err := ParsePolicy(string(cmp.Or(o.Policy, Default)))
	if err := firstError(ctx.Err(), err, p.validate()); err != nil {
		return Plan{}, err
	}
	budget := search.NewBudget(ctx, p.limits(o, elapsed))
	var plan Plan
	if policy == Default {
		plan = p.search(budget, o.Seed)
	} else {
		plan = p.follow(policy, budget, o.Seed)
	}
	if err := ctx.Err(); err != nil {
		return Plan{}, err
	}
	plan.Work = budget.Used()
	return plan, nil
}

// limits leaves a part of the call's, at most half, for checking and explaining
// the plan, which looks at every pair of links.
func (p *Problem) limits(o Options, elapsed func() time.Duration) search.Limits {
	n := time.Duration(len(p.Links))
	explaining := explainOnce + n*explainPerLink + n*n*explainPerPair
	return search.Limits{
		Work:    o.Work - min(explaining.Microseconds()*WorkPerMillisecond/1000, o.Work/2),
		Time:    o.TimeLimit - min(explaining, o.TimeLimit/2),
		Elapsed: elapsed,
	}
}

// shortestFirst returns the positions in a list of links, by rising loss. Short
// links need the least power, so they are the ones to try first.
func (p *Problem) shortestFirst(links []int) []int {
	order := count(len(links))
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(p.Loss[links[a]][links[a]], p.Loss[links[b]][links[b]]) })
	return order
}

func count(n int) []int {
	numbers := make([]int, n)
	for i := range numbers {
		numbers[i] = i
	}
	return numbers
}

// shortlist returns the links on air, and the shortest others up to a number in all.
func (p *Problem) shortlist(current []setting, most int) []int {
	all := count(len(p.Links))
	if len(all) <= most {
		return all
	}
	links := onAir(current)
	for _, i := range p.shortestFirst(all) {
		if current[i].channel == muted && len(links) < most {
			links = append(links, i)
		}
	}
	slices.Sort(links) // rows of losses are read fastest in order
	return links
}

// optimise returns the default policy's settings, and a bound on how much better any are.
func (p *Problem) optimise(budget *search.Budget, seed uint64) (settings []setting, gap units.BitRate) {
	current := p.current()
	k := p.compile(p.shortlist(current, budget.Links()))
	result := search.Run(k.model, k.choices(current), p.shortestFirst(k.links), budget, seed)
	if len(k.links) < len(p.Links) {
		result.Gap = math.Inf(1)
	}
	return k.settings(result.Choices), units.BitRate(result.Gap)
}

func (p *Problem) search(budget *search.Budget, seed uint64) Plan {
	settings, gap := p.optimise(budget, seed)
	plan, agreed := p.certify(settings)
	if agreed {
		plan.Optimal = gap == 0
		plan.UpperBound = max(plan.Value, min(plan.UpperBound, plan.Value+gap))
	}
	return plan
}
