// Package policy owns the running of a user's own policy, as a process or as a Go
// function: its time limit, its failures, and its rest after one. The plans that
// it returns are unchecked: pass them through [solver.Amend].
package policy

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"slices"
	"time"

	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/solver"
)

// A policy that fails is not asked for a while, which doubles with each failure in a row.
const (
	firstRest   = time.Second
	longestRest = 30 * time.Second
)

// A Cause is why a policy gave no plan, as a metric's label.
type Cause string

// The causes.
const (
	Late     Cause = "late"     // no answer within the limit
	Died     Cause = "died"     // the process ended or could not be started, or the function panicked
	Nonsense Cause = "nonsense" // the process printed something other than one plan
	Failed   Cause = "failed"   // the function returned an error
	Resting  Cause = "resting"  // it was not asked, as it failed before or is still at work
)

// Causes lists them all.
var Causes = []Cause{Late, Died, Nonsense, Failed, Resting}

// An Error is a policy's failure to give a plan.
type Error struct {
	Cause Cause
	Err   error
}

func (e *Error) Error() string { return "the policy " + e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

func failure(cause Cause, format string, args ...any) *Error {
	return &Error{cause, fmt.Errorf(format, args...)}
}

// A Func is a policy in Go. It must return before its context ends. It may change
// or keep the problem, which is a copy, and is never called twice at once.
type Func = func(context.Context, *solver.Problem) (solver.Plan, error)

// Options say how a policy is run.
type Options struct {
	// Limit is the longest that Plan waits. A policy works in real time, so this is real time too.
	Limit time.Duration
	// FirstLimit, if it is longer, is the limit of the first call. A simulation
	// would otherwise be over before an interpreter has started.
	FirstLimit time.Duration
	// Clock times the rests. Only Plan reads it, on its caller's goroutine.
	Clock clock.Clock
	Log   *slog.Logger
}

// A Policy is a user's policy at work. Calls of Plan must not overlap.
//
// Plan never waits on the Clock, so a task of a virtual clock may call it: virtual
// time stands still until it returns.
type Policy struct {
	options Options
	answer  Func
	life    context.Context // until Close
	end     context.CancelFunc
	release func()

	limit   time.Duration // of the next call
	open    *question     // the last one, until its answer is taken
	fault   *Error        // the last one
	rest    time.Duration // that it was given for that; zero after a success
	retryAt time.Duration
}

// A question is one problem put to the policy. It may outlive the call that asked it.
type question struct {
	due  time.Time
	late bool // and already counted as such
	done chan struct{}
	plan solver.Plan
	err  *Error
}

// NewFunc returns the policy of a Go function.
func NewFunc(f Func, o Options) *Policy {
	life, end := context.WithCancel(context.Background())
	return &Policy{options: o, answer: f, life: life, end: end, release: func() {}, limit: max(o.Limit, o.FirstLimit)}
}

// Close ends a call of Plan that is under way, and the policy's process if it has
// one. Any goroutine may call it, and more than once.
func (p *Policy) Close() {
	p.end()
	p.release()
}

// Plan asks the policy. Its error is an [*Error], unless ctx has ended or the
// Policy has been closed, which is not held against it.
func (p *Policy) Plan(ctx context.Context, problem *solver.Problem) (solver.Plan, error) {
	if err := errors.Join(ctx.Err(), p.life.Err()); err != nil {
		return solver.Plan{}, err
	}
	giveUp := time.Now().Add(p.limit)
	due := giveUp
	// An answer that nobody waited for comes first, or later ones would be out of step.
	if p.open != nil {
		busy := !p.open.answered()
		if _, err := p.await(ctx, giveUp); err != nil {
			return solver.Plan{}, err
		}
		if busy {
			due = time.Now().Add(p.limit)
		}
	}
	if p.options.Clock.Now() < p.retryAt {
		return solver.Plan{}, p.resting()
	}
	p.open, p.limit = p.ask(clone(problem), due), p.options.Limit
	return p.await(ctx, giveUp)
}

// Rest returns how long it is before a policy that has failed is worth asking again.
func (p *Policy) Rest() time.Duration { return max(p.retryAt-p.options.Clock.Now(), firstRest) }

func (p *Policy) resting() *Error {
	return failure(Resting, "is not asked for now, as it %w", p.fault.Err)
}

func (p *Policy) ask(problem *solver.Problem, due time.Time) *question {
	// The error stands if the function never returns, as after runtime.Goexit.
	q := &question{due: due, done: make(chan struct{}), err: failure(Died, "ended its goroutine")}
	go func() {
		defer close(q.done)
		defer func() {
			if cause := recover(); cause != nil {
				q.err = failure(Died, "panicked: %v", cause)
				p.options.Log.Error("the policy panicked", "panic", cause, "stack", string(debug.Stack()))
			}
		}()
		ctx, cancel := context.WithDeadline(p.life, due)
		defer cancel()
		plan, err := p.answer(ctx, problem)
		q.plan, q.err = plan, nil
		if !time.Now().Before(due) {
			q.err = p.tooLate()
		} else if err != nil && !errors.As(err, &q.err) {
			q.err = failure(Failed, "failed: %w", err)
		}
	}()
	return q
}

func (p *Policy) tooLate() *Error { return failure(Late, "did not answer within %v", p.options.Limit) }

// await waits for the open question until it is due, or until the caller gives up.
func (p *Policy) await(ctx context.Context, giveUp time.Time) (solver.Plan, error) {
	q := p.open
	if !q.answered() {
		select {
		case <-q.done:
		case <-time.After(min(time.Until(q.due), time.Until(giveUp))):
		case <-ctx.Done():
			return solver.Plan{}, ctx.Err()
		case <-p.life.Done():
		}
	}
	answered := q.answered()
	if answered {
		p.open = nil
	}
	switch {
	case p.life.Err() != nil:
		return solver.Plan{}, p.life.Err()
	case q.late && answered:
		return solver.Plan{}, nil
	case q.late:
		return solver.Plan{}, p.resting()
	case answered && q.err != nil:
		return solver.Plan{}, p.fail(q.err)
	case answered:
		p.rest = 0
		return q.plan, nil
	case giveUp.Before(q.due): // it spent a part of this call on an earlier problem, which is not its fault
		return solver.Plan{}, p.tooLate()
	}
	q.late = true
	return solver.Plan{}, p.fail(p.tooLate())
}

func (q *question) answered() bool {
	select {
	case <-q.done:
		return true
	default:
		return false
	}
}

func (p *Policy) fail(err *Error) *Error {
	p.fault, p.rest = err, min(max(firstRest, 2*p.rest), longestRest)
	p.retryAt = p.options.Clock.Now() + p.rest
	return err
}

// clone keeps the policy's hands off the problem that its plan is checked against.
func clone(p *solver.Problem) *solver.Problem {
	c := *p
	c.Channels, c.Links, c.Loss = slices.Clone(p.Channels), slices.Clone(p.Links), slices.Clone(p.Loss)
	for i := range c.Channels {
		channel := &c.Channels[i]
		channel.Noise, channel.Protected = slices.Clone(channel.Noise), slices.Clone(channel.Protected)
		for r := range channel.Protected {
			channel.Protected[r].Loss = slices.Clone(channel.Protected[r].Loss)
		}
	}
	for i := range c.Links {
		link := &c.Links[i]
		link.Levels, link.Barred = slices.Clone(link.Levels), slices.Clone(link.Barred)
		if link.Current != nil {
			link.Current = new(*link.Current)
		}
	}
	for i := range c.Loss {
		c.Loss[i] = slices.Clone(c.Loss[i])
	}
	return &c
}
