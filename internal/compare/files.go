package compare

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/figure"
	"github.com/coexistd/coexistd/internal/stats"
)

const summaryFile, runsFile, plotFile = "summary.csv", "runs.csv", "comparison.png"

// Files names all that the Results of the Study write.
func (s *Study) Files() []string {
	return slices.Concat([]string{summaryFile, runsFile, plotFile}, s.timelineFiles())
}

// timelineFiles numbers the user's own policies, as a command makes no file name.
func (s *Study) timelineFiles() (names []string) {
	own := 0
	for _, p := range s.Policies {
		name := p.Policy
		if name == config.ExternalPolicy {
			own++
			name = fmt.Sprintf("%s-%d", name, own)
		}
		names = append(names, "timeline-"+name+".png")
	}
	return names
}

// Write writes the Study's Files to a folder. There must be at least one seed.
func (r Results) Write(dir string) error {
	err := errors.Join(
		figure.WriteCSV(filepath.Join(dir, runsFile), r.runs()),
		figure.WriteCSV(filepath.Join(dir, summaryFile), r.summary()),
		r.writePlots(filepath.Join(dir, plotFile)))
	for i, name := range r.Study.timelineFiles() {
		o := r.Outcomes[i]
		title := fmt.Sprintf("%s: %s, seed %d", r.Study.Scenario.Name, o.Policy, o.Runs[0].Seed)
		err = errors.Join(err, o.timeline.WritePNG(filepath.Join(dir, name), title))
	}
	return err
}

func (r Results) runs() [][]string {
	header := []string{"policy", "seed"}
	for _, m := range Metrics {
		header = append(header, m.column)
	}
	rows := [][]string{append(header, "violations", "repaired_plans", "fallbacks")}
	for _, o := range r.Outcomes {
		for _, run := range o.Runs {
			row := []string{figure.Text(o.Policy), fmt.Sprint(run.Seed)}
			for _, m := range Metrics {
				row = append(row, figure.Number(m.of(run)))
			}
			// Only the repairs to the user's own plans are counted.
			repaired := ""
			if run.Policy == config.ExternalPolicy {
				repaired = fmt.Sprint(run.Planning.Repaired)
			}
			rows = append(rows, append(row, fmt.Sprint(run.Violations), repaired, fmt.Sprint(run.Fallbacks())))
		}
	}
	return rows
}

func (r Results) summary() [][]string {
	rows := [][]string{{"policy", "metric", "seeds", "mean", "ci95"}}
	for _, o := range r.Outcomes {
		add := func(metric string, e stats.Estimate) {
			rows = append(rows, []string{figure.Text(o.Policy), metric, fmt.Sprint(r.Seeds()), figure.Number(e.Value), figure.Number(e.Margin)})
		}
		for _, m := range Metrics {
			add(m.column, m.sample(o, 1).Mean())
		}
		add("rate_gain_percent", r.RateGain(o))
	}
	return rows
}
