package policy

import (
	"context"
	"errors"
	"log/slog"
	"reflect"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

const limit = 500 * time.Millisecond

// oneLink has a link of the given name, by which an answer shows which problem it is to.
func oneLink(name string) *solver.Problem {
	return &solver.Problem{
		MinSINR: 10,
		Channels: []solver.Channel{{
			Name: "home", Bandwidth: 20e6, Limit: 2e5, Noise: []units.Kelvin{1e3},
			Protected: []solver.Protected{{Name: "pu", Loss: []units.Decibel{70}}},
		}},
		Links: []solver.Link{{Name: name, Channel: "home", Levels: []units.DBm{-10}, Current: new(units.DBm(-10)), Barred: []string{"home"}}},
		Loss:  [][]units.Decibel{{45}},
	}
}

func muteFirst(p *solver.Problem) solver.Plan {
	return solver.Plan{Links: []solver.Assignment{{Name: p.Links[0].Name, Action: solver.Mute}}}
}

func wantFailure(t *testing.T, p *Policy, cause Cause, text string) {
	t.Helper()
	_, err := p.Plan(t.Context(), oneLink("a"))
	if fault, ok := errors.AsType[*Error](err); !ok || fault.Cause != cause || !strings.Contains(err.Error(), text) {
		t.Fatalf("got %#v (%[1]v), want %s: %s", err, cause, text)
	}
}

func wantAnswer(t *testing.T, p *Policy, name string) {
	t.Helper()
	if plan, err := p.Plan(t.Context(), oneLink(name)); err != nil || plan.Links[0].Name != name {
		t.Fatalf("got %+v, %v, want a plan for %s", plan, err, name)
	}
}

func newFunc(f Func) (*Policy, *clock.Virtual) {
	c := new(clock.Virtual)
	return NewFunc(f, Options{Limit: limit, Clock: c, Log: slog.New(slog.DiscardHandler)}), c
}

func TestRestsDoubleUntilAFunctionAnswers(t *testing.T) {
	for _, c := range []struct {
		cause Cause
		text  string
		fail  func(context.Context) error
	}{
		{Failed, "failed: no idea", func(context.Context) error { return errors.New("no idea") }},
		{Died, "panicked: oops", func(context.Context) error { panic("oops") }},
		{Died, "ended its goroutine", func(context.Context) error { runtime.Goexit(); return nil }},
		{Late, "within 500ms", func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }},
	} {
		synctest.Test(t, func(t *testing.T) {
			var mended atomic.Bool
			p, virtual := newFunc(func(ctx context.Context, p *solver.Problem) (solver.Plan, error) {
				if mended.Load() {
					return muteFirst(p), nil
				}
				return solver.Plan{}, c.fail(ctx)
			})
			for range 2 {
				mended.Store(false)
				for _, seconds := range []time.Duration{1, 2, 4, 8, 16, 30, 30} {
					wantFailure(t, p, c.cause, c.text)
					synctest.Wait()
					virtual.RunFor(seconds*time.Second - 1)
					before := time.Now()
					if wantFailure(t, p, Resting, c.text); time.Since(before) > 0 {
						t.Fatal("a resting policy cost a wait")
					}
					virtual.RunFor(1)
				}
				mended.Store(true)
				wantAnswer(t, p, "b")
			}
		})
	}
}

func TestAStuckFunctionCostsOneWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		free, calls := make(chan struct{}), new(atomic.Int32)
		p, virtual := newFunc(func(_ context.Context, p *solver.Problem) (solver.Plan, error) {
			calls.Add(1)
			<-free
			return muteFirst(p), nil
		})
		start := time.Now()
		wantFailure(t, p, Late, "")
		for range 5 {
			virtual.RunFor(time.Hour)
			wantFailure(t, p, Resting, "")
		}
		if time.Since(start) != limit || calls.Load() != 1 {
			t.Errorf("%d calls cost %v", calls.Load(), time.Since(start))
		}
		close(free)
		synctest.Wait()
		wantAnswer(t, p, "b")
	})
}

func TestADroppedQuestionIsNotHeldAgainstThePolicy(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, _ := newFunc(func(_ context.Context, p *solver.Problem) (solver.Plan, error) {
			time.Sleep(limit * 6 / 10)
			return muteFirst(p), nil
		})
		drop := func(after time.Duration) {
			ctx, cancel := context.WithTimeout(t.Context(), after)
			defer cancel()
			if _, err := p.Plan(ctx, oneLink("dropped")); !errors.Is(err, context.DeadlineExceeded) {
				t.Fatal(err)
			}
		}
		drop(limit / 2)
		wantAnswer(t, p, "b")

		// Two answers don't fit into one limit, which still holds. No rest follows.
		drop(limit / 10)
		start := time.Now()
		if wantFailure(t, p, Late, ""); time.Since(start) != limit {
			t.Errorf("the call took %v", time.Since(start))
		}
		wantAnswer(t, p, "c")
	})
}

func TestAFunctionCannotChangeTheProblem(t *testing.T) {
	p, _ := newFunc(func(_ context.Context, p *solver.Problem) (solver.Plan, error) {
		channel, link := &p.Channels[0], &p.Links[0]
		channel.Limit, channel.Noise[0], channel.Protected[0].Loss[0], p.Loss[0][0], p.MinSINR = 1e9, 0, 200, 0, 0
		link.Levels[0], *link.Current, link.Barred[0] = 30, 30, ""
		return muteFirst(p), nil
	})
	problem := oneLink("a")
	if _, err := p.Plan(t.Context(), problem); err != nil || !reflect.DeepEqual(problem, oneLink("a")) {
		t.Errorf("%+v, %v", problem, err)
	}
}
