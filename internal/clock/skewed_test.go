package clock_test

import (
	"testing"
	"time"

	"github.com/coexistd/coexistd/internal/clock"
)

func TestSkewedHasItsOwnOriginAndRate(t *testing.T) {
	var base clock.Virtual
	skewed := clock.Skewed{Base: &base, Offset: -time.Hour, Drift: 50e-6}
	base.RunFor(time.Second)
	if got, want := skewed.Now(), -time.Hour+time.Second+50*time.Microsecond; got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestSkewedWaitsByItsOwnReading(t *testing.T) {
	for _, drift := range []float64{0, 50e-6, -50e-6, 0.25, -0.25} {
		var base clock.Virtual
		skewed := clock.Skewed{Base: &base, Offset: time.Hour, Drift: drift}
		base.Go(func() {
			for _, wait := range []func(time.Duration){skewed.Sleep, skewed.NewSignal().Wait} {
				for d := time.Duration(1); d < time.Hour; d = 3*d + 1 {
					start := skewed.Now()
					wait(d)
					// Both readings are rounded to a nanosecond.
					if passed := skewed.Now() - start; passed < d || passed > d+2 {
						t.Errorf("drift %v: waiting %v took %v", drift, d, passed)
					}
				}
			}
		})
		base.Run()
	}
}

func TestSkewedSignalWakes(t *testing.T) {
	var d diary
	signal := clock.Skewed{Base: &d.Virtual, Drift: 0.25}.NewSignal()
	d.After(3*ms, signal.Notify)
	d.Go(func() {
		signal.Wait(time.Second)
		d.note("woke")
	})
	d.Run()
	d.want(t, "woke 3ms")
}
