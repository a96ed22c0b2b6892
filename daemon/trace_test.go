package daemon

import (
	"math"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

func TestATraceAgreesWithThePhysicsAndWithTheSummary(t *testing.T) {
	t.Parallel()
	s := visited(t)
	var steps []TraceStep
	summary, err := Simulation{Scenario: s, Log: discard, Traced: func(step TraceStep) { steps = append(steps, step) }}.Run(t.Context())
	if err != nil || len(steps) != 20 {
		t.Fatalf("%v, with %d steps", err, len(steps))
	}
	if untraced, _ := simulate(t, s); !cmp.Equal(summary, untraced) {
		t.Errorf("tracing changed the run: %s", cmp.Diff(untraced, summary))
	}

	// The link's receiver is 40 dB away and the protected one 60 dB, under a limit of -80 dBm.
	var byPhysics, traced float64
	var harmed time.Duration
	for _, step := range steps {
		l := step.Links[0]
		if harmed += step.Primaries[0].Harmed; l.Power != nil {
			byPhysics += l.AirShare * 800e3 * math.Log2(1+math.Pow(10, float64(*l.Power-40+80)/10)) / 20
			traced += float64(l.Rate) / 20
		}
	}
	if mean := float64(summary.Links[0].MeanRate); math.Abs(traced/mean-1) > 1e-9 || math.Abs(byPhysics/mean-1) > 0.01 {
		t.Errorf("the mean rate is %g, but %g by the trace and %g by its powers", mean, traced, byPhysics)
	}
	if p := summary.Primaries[0]; harmed == 0 || math.Abs(harmed.Seconds()/float64(p.AirTime)-p.HarmedShare) > 1e-9 {
		t.Errorf("harmed for %v, against %+v", harmed, p)
	}
	for i, on := range map[int]bool{5: false, 15: true} {
		step := steps[i]
		c := step.Channels[0]
		if step.Primaries[0].On != on || (c.Detections > 0) != on || math.Abs(float64(*c.Interference-*step.Links[0].Power+60)) > 0.3 {
			t.Errorf("at %v: %+v, with %v from %v", step.To, step, *c.Interference, *step.Links[0].Power)
		}
	}
}
