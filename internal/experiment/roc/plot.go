package roc

import (
	"bytes"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	vgdraw "gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/coexistd/coexistd/units"
)

// colours are told apart with any kind of colour vision.
var colours = []color.RGBA{{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {90, 90, 90, 255}}

// draw returns the panels side by side, as a PNG.
func draw(panels []panel, trials int) ([]byte, error) {
	row := make([]*plot.Plot, len(panels))
	for i, p := range panels {
		var err error
		if row[i], err = p.plot(trials); err != nil {
			return nil, err
		}
	}
	image := vgimg.NewWith(vgimg.UseWH(vg.Length(len(row))*12*vg.Centimeter, 12*vg.Centimeter), vgimg.UseDPI(110))
	const pad = 4 * vg.Millimeter
	tiles := vgdraw.Tiles{Rows: 1, Cols: len(row), PadX: 2 * pad, PadTop: pad, PadBottom: pad, PadLeft: pad, PadRight: pad}
	for i, canvas := range plot.Align([][]*plot.Plot{row}, tiles, vgdraw.New(image))[0] {
		row[i].Draw(canvas)
	}
	var out bytes.Buffer
	_, err := vgimg.PngCanvas{Canvas: image}.WriteTo(&out)
	return out.Bytes(), err
}

func (p panel) plot(trials int) (*plot.Plot, error) {
	figure := plot.New()
	figure.Title.Text = p.title + "\n2 ms at 20 MS/s; lines: theory, dots: measured"
	figure.Y.Label.Text = "Share of looks occupied"
	figure.X.Label.Text = "SNR (dB)"
	if !p.overSNR {
		figure.X.Label.Text = "False-alarm probability, as set"
		figure.X.Scale, figure.X.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: -1}
	}
	figure.Add(plotter.NewGrid())
	for i, c := range p.curves {
		var measured plotter.XYs
		for _, pt := range c.points {
			measured = append(measured, plotter.XY{X: p.x(pt), Y: float64(pt.hits) / float64(trials)})
		}
		dots, err := plotter.NewScatter(measured)
		if err != nil {
			return nil, err
		}
		line, err := plotter.NewLine(p.theory(c))
		if err != nil {
			return nil, err
		}
		line.Color, dots.Color, dots.Shape = colours[i], colours[i], vgdraw.CircleGlyph{}
		figure.Add(line, dots)
		figure.Legend.Add(c.label, line, dots)
	}
	// The legend gets a strip of its own above the curves.
	figure.Legend.Top, figure.Legend.Left = true, true
	figure.Y.Min, figure.Y.Max = 0, 1.3
	figure.Y.Tick.Marker = plot.ConstantTicks{{Value: 0, Label: "0"}, {Value: 0.25, Label: "0.25"}, {Value: 0.5, Label: "0.5"}, {Value: 0.75, Label: "0.75"}, {Value: 1, Label: "1"}}
	return figure, nil
}

func (p panel) x(pt point) float64 {
	if p.overSNR {
		return float64(pt.snr)
	}
	return pt.falseAlarm
}

// theory returns a smooth curve from the first point of c to its last.
func (p panel) theory(c curve) (xys plotter.XYs) {
	const steps = 40
	first, last := c.points[0], c.points[len(c.points)-1]
	for step := range steps + 1 {
		pt, along := first, float64(step)/steps
		if p.overSNR {
			pt.snr += units.Decibel(along) * (last.snr - first.snr)
		} else {
			pt.falseAlarm *= math.Pow(last.falseAlarm/first.falseAlarm, along)
		}
		xys = append(xys, plotter.XY{X: p.x(pt), Y: pt.theory()})
	}
	return xys
}
