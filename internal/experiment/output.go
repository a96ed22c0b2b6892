package experiment

import (
	"bytes"
	"encoding/csv"
	"image/color"
	"math"
	"strconv"

	"github.com/google/renameio/v2"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// cell writes a number for a CSV file, or nothing if there is none.
func cell(x float64) string {
	if math.IsNaN(x) {
		return ""
	}
	return strconv.FormatFloat(x, 'g', 6, 64)
}

func writeCSV(path string, rows [][]string) error {
	var out bytes.Buffer
	if err := csv.NewWriter(&out).WriteAll(rows); err != nil {
		return err
	}
	return renameio.WriteFile(path, out.Bytes(), 0o644)
}

// A chart is curves over the same xs.
type chart struct {
	title, xLabel, yLabel string
	xs                    []float64
	curves                []curve
}

type curve struct {
	label string
	ys    []estimate
}

// styles are told apart with any kind of colour vision, and with none.
var styles = []struct {
	colour color.RGBA
	shape  draw.GlyphDrawer
}{
	{color.RGBA{0, 114, 178, 255}, draw.CircleGlyph{}},
	{color.RGBA{213, 94, 0, 255}, draw.BoxGlyph{}},
	{color.RGBA{0, 158, 115, 255}, draw.PyramidGlyph{}},
	{color.RGBA{204, 121, 167, 255}, draw.RingGlyph{}},
	{color.RGBA{90, 90, 90, 255}, draw.CrossGlyph{}},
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
	const side, pad = 12 * vg.Centimeter, 4 * vg.Millimeter
	image := vgimg.NewWith(vgimg.UseWH(side*vg.Length(len(row)), side), vgimg.UseDPI(110))
	tiles := draw.Tiles{Rows: 1, Cols: len(row), PadX: 2 * pad, PadTop: pad, PadBottom: pad, PadLeft: pad, PadRight: pad}
	for i, p := range row {
		p.Draw(tiles.At(draw.New(image), i, 0))
	}
	var out bytes.Buffer
	if _, err := (vgimg.PngCanvas{Canvas: image}).WriteTo(&out); err != nil {
		return err
	}
	return renameio.WriteFile(path, out.Bytes(), 0o644)
}

func (c chart) plot() (*plot.Plot, error) {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = c.title, c.xLabel, c.yLabel
	p.Legend.Top, p.Legend.Left = true, true
	var ticks plot.ConstantTicks
	for _, x := range c.xs {
		ticks = append(ticks, plot.Tick{Value: x, Label: cell(x)})
	}
	p.X.Tick.Marker = ticks
	p.Add(plotter.NewGrid())
	for i, curve := range c.curves {
		var points struct {
			plotter.XYs
			plotter.YErrors
		}
		for k, y := range curve.ys {
			points.XYs = append(points.XYs, plotter.XY{X: c.xs[k], Y: y.value})
			points.YErrors = append(points.YErrors, struct{ Low, High float64 }{y.margin, y.margin})
		}
		line, marks, err := plotter.NewLinePoints(points)
		if err != nil {
			return nil, err
		}
		bars, err := plotter.NewYErrorBars(points)
		if err != nil {
			return nil, err
		}
		style := styles[i%len(styles)]
		line.Color, marks.Color, bars.Color, marks.Shape = style.colour, style.colour, style.colour, style.shape
		p.Add(line, marks, bars)
		p.Legend.Add(curve.label, line, marks)
	}
	return p, nil
}
