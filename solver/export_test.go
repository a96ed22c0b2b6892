//go:build bench

package solver

import (
	"context"
	"time"
)

// SolveOn is Solve with another clock, which gives the time since the call began.
func SolveOn(p *Problem, o Options, elapsed func() time.Duration) (Plan, error) {
	return p.solve(context.Background(), o, elapsed)
}
