// Package lifecycle owns the one shape of everything that runs for long: a
// constructor takes what can fail to be had, Run works, and Stop ends it.
package lifecycle

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"
)

// Patience is how long a Part is given to end.
const Patience = 5 * time.Second

// ErrStuck marks a Part that has not ended in time, and has been left behind.
var ErrStuck = errors.New("does not answer, so it could not be closed")

// A Part is run once.
type Part interface {
	// Run works until Stop, or until it cannot go on, and then gives up all that it holds.
	Run() error
	// Stop never blocks. It may come before Run, and more than once.
	Stop()
}

// A Stopper is the Stop of a Part that waits on a context.
type Stopper struct {
	ctx    context.Context
	cancel context.CancelFunc
}

// NewStopper returns a Stopper that has not stopped.
func NewStopper() Stopper {
	ctx, cancel := context.WithCancel(context.Background())
	return Stopper{ctx, cancel}
}

// Context returns a context that Stop ends.
func (s Stopper) Context() context.Context { return s.ctx }

// Stop implements Part.
func (s Stopper) Stop() { s.cancel() }

// Func makes a Part of a function that returns when its context ends.
func Func(run func(context.Context) error) Part { return funcPart{NewStopper(), run} }

type funcPart struct {
	Stopper
	run func(context.Context) error
}

func (p funcPart) Run() error { return p.run(p.ctx) }

// A Group runs Parts, each on a goroutine. The zero Group is empty, and one goroutine owns it.
type Group struct {
	running []*running

	// ended is closed when the first Part returns.
	ended chan struct{}
	once  sync.Once
}

type running struct {
	name string
	part Part
	done chan struct{}
	err  error
}

// Start runs a Part, which may rely on those started before it for as long as it runs.
func (g *Group) Start(name string, p Part) {
	r, ended := &running{name: name, part: p, done: make(chan struct{})}, g.endedChannel()
	g.running = append(g.running, r)
	go func() {
		r.err = p.Run()
		close(r.done)
		g.once.Do(func() { close(ended) })
	}()
}

// Ended is closed when any Part has returned.
func (g *Group) Ended() <-chan struct{} { return g.endedChannel() }

func (g *Group) endedChannel() chan struct{} {
	if g.ended == nil {
		g.ended = make(chan struct{})
	}
	return g.ended
}

// Stop ends the Parts one by one, the last started first, and returns their errors.
func (g *Group) Stop() (err error) {
	for _, r := range slices.Backward(g.running) {
		r.part.Stop()
		select {
		case <-r.done:
			err = errors.Join(err, r.err)
		case <-time.After(Patience):
			err = errors.Join(err, fmt.Errorf("%s %w", r.name, ErrStuck))
		}
	}
	g.running = nil
	return err
}
