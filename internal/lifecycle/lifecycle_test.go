package lifecycle

import (
	"context"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func TestPartsEndInReverseAndAStuckOneIsLeftBehind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var g Group
		var order []string
		release := make(chan struct{})
		defer close(release)
		for _, name := range []string{"first", "stuck", "last"} {
			g.Start(name, Func(func(ctx context.Context) error {
				if <-ctx.Done(); name == "stuck" {
					<-release
				} else {
					order = append(order, name)
				}
				return nil
			}))
		}
		began := time.Now()
		err := g.Stop()
		if !errors.Is(err, ErrStuck) || time.Since(began) != Patience || !slices.Equal(order, []string{"last", "first"}) {
			t.Errorf("after %v: %v, in the order %v", time.Since(began), err, order)
		}
	})
}

func TestAFailureEndsTheGroup(t *testing.T) {
	var g Group
	failure := errors.New("unusable")
	g.Start("radio", Func(func(context.Context) error { return failure }))
	<-g.Ended()
	if err := g.Stop(); !errors.Is(err, failure) {
		t.Errorf("got %v", err)
	}
}
