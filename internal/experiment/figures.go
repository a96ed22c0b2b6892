package experiment

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"text/tabwriter"

	"github.com/coexistd/coexistd/internal/figure"
	"github.com/coexistd/coexistd/internal/stats"
	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

// baselines are the policies that the paper states its gains over, with those gains.
var baselines = []struct {
	policy    solver.Policy
	published string
}{{solver.Random, "51%"}, {solver.Conservative, "278%"}}

// gainReadings leaves out the raw one, in which the baselines mostly carry nothing.
var gainReadings = []reading{nominal, repaired}

var contenders = []solver.Policy{solver.Paper, solver.Default}

// A sweep is a figure: one quantity against one parameter, for some policies.
type sweep struct {
	name             string
	xColumn, yColumn string
	xLabel, yLabel   string
	policies         []solver.Policy
	xs               []float64
	scenario         func(x float64) scenario
	y                func(outcome) stats.Sample
}

// run writes the figure, and returns the outcomes at each x.
func (s sweep) run(ctx context.Context, o Options) (points []map[treatment]outcome, err error) {
	for i, x := range s.xs {
		fmt.Fprintf(o.Progress, "%s %d of %d: %s %g, %d trials\n", s.name, i+1, len(s.xs), s.xColumn, x, o.Trials)
		outcomes, err := s.scenario(x).measure(ctx, o)
		if err != nil {
			return nil, err
		}
		points = append(points, outcomes)
	}
	rows := [][]string{{s.xColumn, "policy", "reading", "trials", s.yColumn, "ci95", "share_harming_pu"}}
	var charts []chart
	for _, reading := range readings {
		c := chart{title: fmt.Sprintf("%s\nmeans of %d layouts, with 95%% intervals", reading.title, o.Trials), xLabel: s.xLabel, yLabel: s.yLabel, xs: s.xs}
		for _, policy := range s.policies {
			line := curve{label: string(policy)}
			for i, x := range s.xs {
				outcome := points[i][treatment{policy, reading}]
				y := s.y(outcome).Mean()
				line.ys = append(line.ys, y)
				rows = append(rows, []string{
					figure.Number(x), string(policy), reading.name, fmt.Sprint(o.Trials), figure.Number(y.Value), figure.Number(y.Margin), figure.Number(outcome.harmed.Mean().Value),
				})
			}
			c.curves = append(c.curves, line)
		}
		charts = append(charts, c)
	}
	if err := figure.WriteCSV(filepath.Join(o.Dir, s.name+".csv"), rows); err != nil {
		return nil, err
	}
	return points, writeCharts(filepath.Join(o.Dir, s.name+".png"), charts)
}

// capacity is Figure 3.
func capacity(ctx context.Context, o Options) error {
	swept := sweep{
		name: "capacity", xColumn: "bandwidth_mhz", yColumn: "capacity_mbps",
		xLabel: "Bandwidth of the licensed channel (MHz)", yLabel: "Capacity on it (Mbit/s)",
		policies: policies[:4], // the aggressive policy leaves nobody there
		scenario: func(mhz float64) scenario {
			return scenario{assumedLinks, assumedSide, units.Hertz(mhz) * units.MHz, solver.MaxRate}
		},
		y: func(o outcome) stats.Sample { return o.capacity },
	}
	for bandwidth := narrowestBand; bandwidth <= widestBand; bandwidth += 5 * units.MHz {
		swept.xs = append(swept.xs, float64(bandwidth/units.MHz))
	}
	points, err := swept.run(ctx, o)
	if err != nil {
		return err
	}
	at := points[len(points)-1]
	table := tabwriter.NewWriter(o.Report, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "Figure 3: capacity at %v, for %d links on a %v square (± is the 95%% interval)\n", widestBand, assumedLinks, assumedSide)
	writeMeans(table, at, swept.policies, "%.0f Mbit/s ± %.0f", swept.y)
	fmt.Fprintln(table, "GAIN OF\tOVER\tPUBLISHED\tNOMINAL\tREPAIRED")
	for _, policy := range contenders {
		for _, base := range baselines {
			published := "-"
			if policy == solver.Paper {
				published = "up to " + base.published
			}
			fmt.Fprintf(table, "%s\t%s\t%s", policy, base.policy, published)
			for _, reading := range gainReadings {
				fmt.Fprint(table, "\t", gain(at, reading, policy, base.policy).Gain(0))
			}
			fmt.Fprintln(table)
		}
	}
	fmt.Fprint(table, "Raw plans that exceed the limit at the primary user:")
	for _, policy := range swept.policies {
		fmt.Fprintf(table, " %s %.0f%%", policy, 100*at[treatment{policy, raw}].harmed.Mean().Value)
	}
	fmt.Fprint(table, "\nNo gain is given over a baseline that carries nothing in a tenth of the layouts or more.\n\n")
	return table.Flush()
}

func gain(outcomes map[treatment]outcome, r reading, policy, base solver.Policy) stats.Estimate {
	return outcomes[treatment{policy, r}].capacity.GainOver(outcomes[treatment{base, r}].capacity)
}

// overhead is Figure 4. Serving the most links is what spares the most handovers.
func overhead(ctx context.Context, o Options) error {
	swept := sweep{
		name: "overhead", xColumn: "links", yColumn: "overhead_ms",
		xLabel: "Secondary users", yLabel: "Handover overhead (ms)",
		policies: policies, xs: []float64{2, 4, 6, 8, 10, 12, 14, 16, 18, assumedLinks},
		scenario: func(links float64) scenario {
			return scenario{int(links), assumedSide, narrowestBand, solver.MaxLinks}
		},
		y: func(o outcome) stats.Sample { return o.overhead },
	}
	points, err := swept.run(ctx, o)
	if err != nil {
		return err
	}
	table := tabwriter.NewWriter(o.Report, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "Figure 4: handover overhead for %d links, at %v each\n", assumedLinks, handover)
	writeMeans(table, points[len(points)-1], policies, "%.1f ms ± %.1f", swept.y)
	return table.Flush()
}

// writeMeans writes a row for each policy. The format takes a mean and its margin.
func writeMeans(table io.Writer, at map[treatment]outcome, policies []solver.Policy, format string, y func(outcome) stats.Sample) {
	fmt.Fprintln(table, "POLICY\tNOMINAL\tRAW\tREPAIRED")
	for _, policy := range policies {
		fmt.Fprint(table, policy)
		for _, reading := range readings {
			mean := y(at[treatment{policy, reading}]).Mean()
			fmt.Fprintf(table, "\t"+format, mean.Value, mean.Margin)
		}
		fmt.Fprintln(table)
	}
	fmt.Fprintln(table)
}

// assumptions shows how far the gains of Figure 3 hang on what the paper leaves open.
func assumptions(ctx context.Context, o Options) error {
	var scenarios []scenario
	for _, links := range []int{assumedLinks / 2, assumedLinks, assumedLinks * 2} {
		for _, side := range []units.Metre{assumedSide / 2, assumedSide, assumedSide * 2} {
			scenarios = append(scenarios, scenario{links, side, widestBand, solver.MaxRate})
		}
	}
	rows := [][]string{{"links", "side_m", "policy", "over", "reading", "trials", "gain_percent", "ci95"}}
	table := tabwriter.NewWriter(o.Report, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "The paper policy's gain under other assumptions")
	fmt.Fprintln(table, "LINKS\tSIDE\tOVER\tNOMINAL\tREPAIRED")
	for i, s := range scenarios {
		fmt.Fprintf(o.Progress, "assumptions %d of %d: %d links on a %v square, %d trials\n", i+1, len(scenarios), s.links, s.side, o.Trials)
		outcomes, err := s.measure(ctx, o)
		if err != nil {
			return err
		}
		for _, base := range baselines {
			fmt.Fprintf(table, "%d\t%v\t%s", s.links, s.side, base.policy)
			for _, reading := range gainReadings {
				fmt.Fprint(table, "\t", gain(outcomes, reading, solver.Paper, base.policy).Gain(0))
			}
			for _, reading := range readings {
				for _, policy := range contenders {
					g := gain(outcomes, reading, policy, base.policy)
					rows = append(rows, []string{
						fmt.Sprint(s.links), figure.Number(float64(s.side)), string(policy), string(base.policy),
						reading.name, fmt.Sprint(o.Trials), figure.Number(g.Value), figure.Number(g.Margin),
					})
				}
			}
			fmt.Fprintln(table)
		}
	}
	fmt.Fprintln(table)
	if err := figure.WriteCSV(filepath.Join(o.Dir, "assumptions.csv"), rows); err != nil {
		return err
	}
	return table.Flush()
}
