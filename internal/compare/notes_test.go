package compare

import (
	"slices"
	"testing"

	"github.com/coexistd/coexistd/daemon"
	"github.com/coexistd/coexistd/units"
)

func TestAGainWithinChanceIsNoted(t *testing.T) {
	outcome := func(policy string, rates ...units.BitRate) *Outcome {
		o := &Outcome{Policy: policy}
		for _, rate := range rates {
			run := daemon.Summary{Links: []daemon.LinkSummary{{MeanRate: rate}}}
			run.Onsets = 1
			o.Runs = append(o.Runs, run)
		}
		return o
	}
	r := Results{Outcomes: []*Outcome{outcome("base", 10, 20, 30), outcome("better", 15, 30, 46), outcome("lucky", 14, 17, 33), outcome("same", 10, 20, 30)}}
	if got, want := r.Notes(), []string{"The rate gain is within chance for lucky: more seeds narrow the intervals."}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
