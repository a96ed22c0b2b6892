package experiment

import (
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/coexistd/coexistd/internal/figure"
	"github.com/coexistd/coexistd/internal/stats"
)

// A chart is curves over the same xs.
type chart struct {
	title, xLabel, yLabel string
	xs                    []float64
	curves                []curve
}

type curve struct {
	label string
	ys    []stats.Estimate
}

// writeCharts draws charts side by side as a PNG, on one scale that starts at zero.
func writeCharts(path string, charts []chart) error {
	row, top := make([]*plot.Plot, len(charts)), 0.0
	for i, c := range charts {
		var err error
		if row[i], err = c.plot(); err != nil {
			return err
		}
		top = max(top, row[i].Y.Max)
	}
	for _, p := range row {
		p.Y.Min, p.Y.Max = 0, top*1.05
	}
	const side = 12 * vg.Centimeter
	return figure.WritePNG(path, side, side, row)
}

func ticksAt(values ...float64) (ticks plot.ConstantTicks) {
	for _, x := range values {
		ticks = append(ticks, plot.Tick{Value: x, Label: figure.Number(x)})
	}
	return ticks
}

func (c chart) plot() (*plot.Plot, error) {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = c.title, c.xLabel, c.yLabel
	p.Legend.Top, p.Legend.Left = true, true
	p.X.Tick.Marker = ticksAt(c.xs...)
	p.Add(plotter.NewGrid())
	for i, curve := range c.curves {
		var points struct {
			plotter.XYs
			plotter.YErrors
		}
		for k, y := range curve.ys {
			points.XYs = append(points.XYs, plotter.XY{X: c.xs[k], Y: y.Value})
			points.YErrors = append(points.YErrors, struct{ Low, High float64 }{y.Margin, y.Margin})
		}
		line, marks, err := plotter.NewLinePoints(points)
		if err != nil {
			return nil, err
		}
		bars, err := plotter.NewYErrorBars(points)
		if err != nil {
			return nil, err
		}
		style := figure.StyleOf(i)
		line.Color, marks.Color, bars.Color, marks.Shape = style.Colour, style.Colour, style.Colour, style.Shape
		p.Add(line, marks, bars)
		p.Legend.Add(curve.label, line, marks)
	}
	return p, nil
}
