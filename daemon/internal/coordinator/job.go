package coordinator

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/policy"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/solver"
)

// A Job is one Problem to be solved beside the loop.
type Job struct {
	problem *solver.Problem
	policy  solver.Policy
	seed    uint64
	limit   time.Duration
	// own says that the user's policy is asked first.
	own bool
	// improves says that it searches on from the plan in force.
	improves bool

	// The rest is the Coordinator's alone.
	causes []reason.Reason
	links  []*link
}

// A Result is what has come of a Job. Unless err is set, the checker has passed its plan.
type Result struct {
	job    *Job
	plan   solver.Plan
	policy solver.Policy
	err    error
	// worthwhile says that an improvement is worth its handovers.
	worthwhile bool

	repaired bool
	// repairs are those to a plan of the user's policy, and fallback says why there was none.
	repairs  []string
	fallback *policy.Error
	// rest is how long the policy should then be left alone.
	rest time.Duration

	// took is real time, and charge what the Job costs in virtual time.
	took, charge time.Duration
}

// run does the Job. If it is to be repeatable, the solver gets a budget of work in place of its time limit.
func (j *Job) run(ctx context.Context, own *policy.Policy, repeatable bool) (r Result) {
	began := time.Now()
	defer func() { r.job, r.took = j, time.Since(began) }()
	if j.own {
		plan, err := own.Plan(ctx, j.problem)
		if !errors.As(err, &r.fallback) {
			r.policy, r.charge = config.ExternalPolicy, j.limit
			r.plan, r.repairs = solver.Amend(j.problem, plan)
			r.repaired, r.err = len(r.repairs) > 0, errors.Join(err, verify(j.problem, r.plan))
			return r
		}
		r.rest = own.Rest()
	}

	o := solver.Options{Policy: j.policy, Seed: j.seed, TimeLimit: j.limit}
	if repeatable {
		o.TimeLimit, o.Work = 0, max(1, int64(j.limit.Seconds()*1000*float64(solver.WorkPerMillisecond)))
	}
	r.policy = j.policy
	if r.plan, r.err = solver.SolveContext(ctx, j.problem, o); r.err != nil {
		return r
	}
	r.charge = time.Duration(r.plan.Work * int64(time.Millisecond) / solver.WorkPerMillisecond)
	if verify(j.problem, r.plan) != nil {
		r.plan, r.repaired = solver.Repair(j.problem, r.plan), true
		r.err = verify(j.problem, r.plan)
	}
	r.worthwhile = j.improves && r.err == nil && solver.Improves(j.problem, r.plan)
	return r
}

func verify(p *solver.Problem, plan solver.Plan) error {
	if violations := solver.Check(p, plan); len(violations) > 0 {
		return fmt.Errorf("the plan is unsafe even after repair: %v", violations[0])
	}
	return nil
}
