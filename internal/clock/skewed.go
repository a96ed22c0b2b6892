package clock

import (
	"math"
	"time"
)

// Skewed is another host's view of a Clock: it has its own origin and runs at
// its own rate.
type Skewed struct {
	Base   Clock
	Offset time.Duration
	// Drift is the rate error: 50e-6 gains 50 µs a second.
	Drift float64
}

// Now returns this host's reading.
func (s Skewed) Now() time.Duration {
	now := s.Base.Now()
	return s.Offset + now + time.Duration(float64(now)*s.Drift)
}

// Sleep returns once d has passed by this host's reading.
func (s Skewed) Sleep(d time.Duration) { s.Base.Sleep(s.toBase(d)) }

// NewSignal returns a Signal whose timeouts run at this host's rate.
func (s Skewed) NewSignal() Signal { return skewedSignal{s.Base.NewSignal(), s} }

func (s Skewed) toBase(d time.Duration) time.Duration {
	return time.Duration(math.Ceil(float64(d) / (1 + s.Drift)))
}

type skewedSignal struct {
	Signal
	clock Skewed
}

func (s skewedSignal) Wait(timeout time.Duration) { s.Signal.Wait(s.clock.toBase(timeout)) }
