package coordinator

import (
	"slices"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/solver"
)

const (
	// The time limit is for each so many links: those that a search does not get to stay muted.
	linksPerLimit = 64
	// A zone of fewer links than linksToImprove is searched for less than the whole time.
	linksToImprove = 64
	// mostDrops is how many plans in a row are dropped. In a zone that changes faster
	// than it can be planned for, the next is fitted to the zone as it is by then.
	mostDrops = 3
	// planPatience is how long links that are found to be over a limit may wait for their plan.
	planPatience = 50 * time.Millisecond
	// The search for a better plan takes a core, so it waits up to issuePatience for the first one's Grants to go out.
	issuePatience = 300 * time.Millisecond
)

// An allocator is the planner that has the solver allocate channels and powers.
// It hands out one Job at a time, and never waits for it.
type allocator struct {
	// job is the one in hand, if any, and result what has come of it.
	job    *Job
	result *Result
	// drops counts the Jobs dropped in a row, of which the first began at since.
	drops int
	since time.Duration
	// heldUntil is not zero while an improvement has yet to be handed out.
	heldUntil time.Duration
	// retryAt is when the user's policy is asked again, if the default one has answered for it.
	retryAt time.Duration
}

func (*allocator) needsLosses() bool                 { return true }
func (*allocator) listeners() (protocol.Order, bool) { return protocol.Order{}, false }

// Conclude takes in what has come of a Job, for the next Step. One that has been dropped is ignored.
func (c *Coordinator) Conclude(r Result) {
	if a, ok := c.planner.(*allocator); ok && r.job == a.job {
		a.result = &r
	}
}

func (a *allocator) step(c *Coordinator) (out Outcome) {
	switch job := a.job; {
	case job == nil:
	case job.improves && (c.upset || len(c.causes) > 0):
		a.job, a.result, out.Abandon = nil, nil, true
	case c.upset && a.drops < mostDrops:
		a.drop(c)
		out.Abandon = true
	case a.result != nil:
		out = a.conclude(c)
	}

	if a.retryAt != 0 && c.now >= a.retryAt && a.job == nil {
		a.retryAt = 0
		c.replan(reason.Of(reason.PolicyRested))
	}
	switch {
	case a.job != nil:
	case c.awaitsMonitors():
		c.planAt = c.now + c.heartbeat()/4
	case len(c.causes) > 0 && c.now >= c.planAt:
		if a.drops == 0 {
			a.since = c.now
		}
		a.job, c.causes, c.upset = c.newJob(), nil, false
		out.Job = a.job
	}

	if a.job != nil && a.job.improves && a.heldUntil != 0 && (c.now >= a.heldUntil || c.allIssued()) {
		a.heldUntil, out.Job = 0, a.job
	}
	if a.job != nil && !a.job.improves && c.now >= a.since+planPatience {
		c.silenceExcess()
	}
	if a.job == nil && len(c.causes) > 0 {
		out.Next = c.planAt
	}
	return out
}

// drop gives up the Job in hand. Its causes still stand.
func (a *allocator) drop(c *Coordinator) {
	later := c.causes
	c.causes = nil
	for _, cause := range slices.Concat(a.job.causes, later) {
		c.replan(cause)
	}
	a.job, a.result = nil, nil
	a.drops++
	c.planning.Dropped++
}

func (a *allocator) conclude(c *Coordinator) (out Outcome) {
	job, r := a.job, *a.result
	a.job, a.result, a.drops = nil, nil, 0
	if a.retryAt = 0; r.fallback != nil {
		a.retryAt = c.now + r.rest
	}
	switch {
	case job.improves && !r.worthwhile:
		return out
	case job.improves:
		c.planning.Improved++
	case c.upset && r.err == nil:
		job.links = c.serviceable()
		job.problem = c.problem(job.links)
		amended, _ := solver.Amend(job.problem, r.plan)
		r.plan, r.err = amended, verify(job.problem, amended)
	}
	out.Decision, out.Err = c.apply(job, r), r.err
	if len(c.causes) == 0 && !c.upset && c.mayImprove(job, r) {
		a.job, a.heldUntil = c.improvement(job, r.plan), c.now+issuePatience
	}
	return out
}

func (c *Coordinator) allIssued() bool {
	return !slices.ContainsFunc(c.links, func(l *link) bool { return l.target.Transmit && l.order() != l.target })
}

// silenceExcess mutes the links at a receiver that has turned out to be over its limit.
func (c *Coordinator) silenceExcess() {
	for _, ch := range c.channels {
		over := func(p *protected) bool { return c.modelled(ch, p) > max(ch.Limit*limitTolerance-p.noise(), 0) }
		if ch.occupied && slices.ContainsFunc(ch.protected, over) {
			c.silence(ch)
		}
	}
}

func (c *Coordinator) newJob() *Job {
	s, links := c.Zone.Solver, c.serviceable()
	job := &Job{
		causes: c.causes, links: links, problem: c.problem(links), policy: solver.Policy(s.Policy), seed: c.Seed,
		limit: s.TimeLimit * time.Duration(max(1, (len(links)+linksPerLimit-1)/linksPerLimit)),
	}
	if s.Policy == config.ExternalPolicy {
		job.policy, job.own = solver.Default, len(links) > 0
	}
	// The random policy's coins must fall the same way for as long as a primary user stays.
	if c.plans++; job.policy != solver.Random {
		job.seed += c.plans
	}
	return job
}

// mayImprove reports whether a plan came of a search that had more to find. Where
// no channel is occupied, the paper's policies search as the default does.
func (c *Coordinator) mayImprove(job *Job, r Result) bool {
	searched := r.policy == solver.Default || !slices.ContainsFunc(c.channels, (*channel).isOccupied)
	return searched && !job.improves && !job.own && r.err == nil && !r.plan.Optimal && c.Zone.Solver.Improve > 0 && len(job.links) > 0
}

// improvement returns the Job of searching on from a plan that has just been applied.
func (c *Coordinator) improvement(job *Job, plan solver.Plan) *Job {
	after := job.problem.After(plan)
	for i, before := range job.problem.Links {
		if l := &after.Links[i]; l.Channel != before.Channel && before.Current != nil && !slices.Contains(l.Barred, before.Channel) {
			l.Barred = append(slices.Clone(l.Barred), before.Channel) // or it would flap
		}
	}
	return &Job{
		causes: []reason.Reason{reason.Of(reason.BetterPlan)}, links: job.links, problem: after, policy: solver.Default, seed: job.seed + 1,
		limit: max(c.Zone.Solver.Improve*time.Duration(min(len(job.links), linksToImprove))/linksToImprove, 1), improves: true,
	}
}
