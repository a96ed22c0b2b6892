package compare

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/coexistd/coexistd/internal/figure"
)

// writePlots draws a panel for each Metric.
func (r Results) writePlots(path string) error {
	var panels []*plot.Plot
	for _, m := range Metrics {
		p, err := r.plot(m)
		if err != nil {
			return err
		}
		panels = append(panels, p)
	}
	height := (4 + vg.Length(min(len(r.Outcomes), 30))) * 0.9 * vg.Centimeter
	return figure.WritePNG(path, 15*vg.Centimeter, height, slices.Collect(slices.Chunk(panels, 2))...)
}

// plot gives each policy a row: its mean with the interval, and the single runs beneath.
func (r Results) plot(m Metric) (*plot.Plot, error) {
	p := plot.New()
	p.Title.Text = m.title
	p.X.Label.Text = fmt.Sprintf("%s: means of %d seed(s) with 95%% intervals; single runs in grey", r.Study.Scenario.Name, r.Seeds())
	p.X.Label.TextStyle.Font.Size = 9
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{220}, nil
	p.Add(grid)

	var names plot.ConstantTicks
	for i, o := range r.Outcomes {
		y, sample, style := -float64(i), m.Shown(o), figure.StyleOf(i)
		names = append(names, plot.Tick{Value: y, Label: shortened(o.Policy)})
		runs := &plotter.Scatter{GlyphStyle: draw.GlyphStyle{Color: color.Gray{160}, Radius: 1.3, Shape: draw.CircleGlyph{}}}
		for _, x := range sample {
			runs.XYs = append(runs.XYs, plotter.XY{X: x, Y: y - 0.25})
		}
		mean := sample.Mean()
		at := plotter.XYs{{X: mean.Value, Y: y}}
		p.Add(runs, &plotter.Scatter{XYs: at, GlyphStyle: draw.GlyphStyle{Color: style.Colour, Radius: 3.5, Shape: draw.CircleGlyph{}}})
		if math.IsNaN(mean.Margin) {
			continue
		}
		// No metric can be negative.
		bar, err := plotter.NewXErrorBars(struct {
			plotter.XYs
			plotter.XErrors
		}{at, plotter.XErrors{{Low: min(mean.Margin, mean.Value), High: mean.Margin}}})
		if err != nil {
			return nil, err
		}
		bar.Color, bar.Width = style.Colour, 1.3
		p.Add(bar)
	}
	// From zero, so that a small difference looks small.
	if p.X.Min, p.X.Max = 0, 1.05*p.X.Max; p.X.Max == 0 {
		p.X.Max = 1
	}
	p.Y.Min, p.Y.Max, p.Y.Tick.Marker = 0.4-float64(len(names)), 0.5, names
	return p, nil
}

// shortened keeps the end of a long command, where its script and arguments are.
func shortened(name string) string {
	const most = 28
	if runes := []rune(name); len(runes) > most {
		return "…" + string(runes[len(runes)-most+1:])
	}
	return name
}
