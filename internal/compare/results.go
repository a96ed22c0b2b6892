package compare

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/coexistd/coexistd/daemon"
	"github.com/coexistd/coexistd/internal/stats"
	"github.com/coexistd/coexistd/internal/trace/timeline"
)

// Results have an Outcome for each of the Study's policies.
type Results struct {
	Study    *Study
	Outcomes []*Outcome
}

// An Outcome is one policy's runs, by rising seed.
type Outcome struct {
	Policy string
	Runs   []daemon.Summary
	// timeline is that of the first.
	timeline timeline.Timeline
}

// Seeds returns how many were run.
func (r Results) Seeds() int { return len(r.Outcomes[0].Runs) }

// A Metric is one figure of a run.
type Metric struct {
	// Heading, Unit and Decimals are for a table of what Shown returns.
	Heading, Unit string
	Decimals      int

	column, title string
	// scale takes it from the unit of its column to the one shown.
	scale float64
	of    func(daemon.Summary) float64
}

// Metrics are what policies are compared by.
var Metrics = []Metric{
	rate,
	{"ON AIR", "%", 1, "air_share", "Air time of the average link (%)", 100, func(s daemon.Summary) (mean float64) {
		for _, l := range s.Links {
			mean += l.AirShare / float64(len(s.Links))
		}
		return mean
	}},
	{"HANDOVERS", "", 1, "handovers", "Handovers in a run", 1, func(s daemon.Summary) float64 { return float64(s.Handovers) }},
	{"PU HARMED", "%", 2, "harmed_share", "Harmed share of the primary users' air time (%)", 100, func(s daemon.Summary) float64 {
		var harmed, all float64
		for _, p := range s.Primaries {
			harmed, all = harmed+p.HarmedShare*float64(p.AirTime), all+float64(p.AirTime)
		}
		if all == 0 {
			return 0
		}
		return harmed / all
	}},
}

var rate = Metric{"MBIT/S", "", 2, "mean_rate_bps", "Mean rate of all links together (Mbit/s)", 1e-6, func(s daemon.Summary) (sum float64) {
	for _, l := range s.Links {
		sum += float64(l.MeanRate)
	}
	return sum
}}

// Shown returns the Metric of each run, in the unit that people read it in.
func (m Metric) Shown(o *Outcome) stats.Sample { return m.sample(o, m.scale) }

func (m Metric) sample(o *Outcome, scale float64) (sample stats.Sample) {
	for _, run := range o.Runs {
		sample = append(sample, scale*m.of(run))
	}
	return sample
}

// RateGain is in percent of the baseline's rate. It pairs the runs by seed, so
// its interval leaves out the luck that the two policies have in common.
func (r Results) RateGain(o *Outcome) stats.Estimate {
	return rate.Shown(o).GainOver(rate.Shown(r.Outcomes[0]))
}

// Violations counts the referee's objections in all runs.
func (o *Outcome) Violations() (count int) {
	for _, run := range o.Runs {
		count += run.Violations
	}
	return count
}

// Notes say what a reader must know before trusting the figures, with a seed to look into.
func (r Results) Notes() (notes []string) {
	for _, o := range r.Outcomes {
		notes = slices.Concat(notes,
			o.note("the referee saw %d violation(s)", func(s daemon.Summary) (uint64, []string) {
				return uint64(s.Violations), slices.Concat(s.Causes, s.FirstViolations)
			}),
			o.note("its plans were repaired %d time(s)", func(s daemon.Summary) (uint64, []string) { return s.Planning.Repaired, s.FirstRepairs }),
			o.note("the default policy answered in its place %d time(s), so the figures are not its own", func(s daemon.Summary) (uint64, []string) {
				return s.Fallbacks(), s.FirstFallbacks
			}))
	}
	if !slices.ContainsFunc(r.Outcomes[0].Runs, func(s daemon.Summary) bool { return s.Onsets > 0 }) {
		notes = append(notes, "No primary user came on in any run, and the built-in policies differ only in how they answer one.")
	} else if unsure := r.withinChance(); len(unsure) > 0 {
		notes = append(notes, fmt.Sprintf("The rate gain is within chance for %s: more seeds narrow the intervals.", strings.Join(unsure, ", ")))
	}
	return notes
}

// withinChance names the policies whose gain over the baseline has an interval that includes zero.
func (r Results) withinChance() (policies []string) {
	for _, o := range r.Outcomes[1:] {
		if gain := r.RateGain(o); math.Abs(gain.Value) < gain.Margin {
			policies = append(policies, o.Policy)
		}
	}
	return policies
}

// note counts one kind of event over all runs, and gives the first example of it.
func (o *Outcome) note(format string, events func(daemon.Summary) (count uint64, examples []string)) []string {
	var sum uint64
	var first []string
	for _, run := range o.Runs {
		count, examples := events(run)
		if sum += count; first == nil && len(examples) > 0 {
			first = []string{fmt.Sprintf("  seed %d, %s", run.Seed, examples[0])}
		}
	}
	if sum == 0 {
		return nil
	}
	return append([]string{o.Policy + ": " + fmt.Sprintf(format, sum) + "."}, first...)
}
