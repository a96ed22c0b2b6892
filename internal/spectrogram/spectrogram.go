// Package spectrogram owns the picture of a recording: its spectrum over time,
// with the bursts that were found in it marked by kind.
package spectrogram

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/color"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/sensing/analysis"
	"github.com/coexistd/coexistd/units"
)

// A Picture is what to draw.
type Picture struct {
	Title  string
	Rate   units.Hertz
	Center units.Hertz // zero labels the axis with offsets
	Result analysis.Result
}

// The picture's size. At 72 dots an inch, a length is a number of pixels.
const (
	width, height = 1500, 640
	barWidth      = 90
	margin        = 12
	textSize      = 15
	legendHeight  = 24
)

// PNG draws the picture.
func (p Picture) PNG() ([]byte, error) {
	if len(p.Result.Spectrogram.Columns) == 0 {
		return nil, fmt.Errorf("%d samples are too few for a spectrogram", p.Result.Samples)
	}
	if !(p.Rate > 0) {
		return nil, errors.New("a spectrogram needs the sample rate")
	}
	colours := p.colours()
	figure, bar := p.figure(colours), newPlot()
	bar.Add(&plotter.ColorBar{ColorMap: colours, Vertical: true})
	bar.HideX()
	bar.Y.Label.Text = "dBFS in a bin of " + (p.Rate / units.Hertz(len(p.Result.Spectrogram.Columns[0]))).String()

	canvas := vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(72))
	whole := draw.Crop(draw.New(canvas), margin, -margin, margin, -margin)
	p.drawLegend(whole, figure.X.Label.TextStyle)
	whole = draw.Crop(whole, 0, 0, legendHeight, 0)
	figure.Draw(draw.Crop(whole, 0, -barWidth-margin, 0, 0))
	bar.Draw(draw.Crop(whole, width-2*margin-barWidth, 0, 3*textSize, -3*textSize))
	var out bytes.Buffer
	_, err := vgimg.PngCanvas{Canvas: canvas}.WriteTo(&out)
	return out.Bytes(), err
}

// drawLegend names the colour of each kind that has a burst, in a row along the bottom.
func (p Picture) drawLegend(c draw.Canvas, style draw.TextStyle) {
	style.XAlign, style.YAlign = draw.XLeft, draw.YBottom
	at := c.Min
	for _, total := range p.Result.ByKind() {
		swatch := vg.Rectangle{Min: at, Max: at.Add(vg.Point{X: 2 * textSize, Y: textSize})}
		c.SetColor(markers[total.Kind])
		c.Fill(swatch.Path())
		at.X = swatch.Max.X + margin/2
		label := fmt.Sprintf("%v: %d (%.1f%%)", total.Kind, total.Bursts, 100*total.DutyCycle)
		c.FillText(style, at, label)
		at.X += style.Width(label) + 2*margin
	}
}

func newPlot() *plot.Plot {
	p := plot.New()
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font.Size, axis.Tick.Label.Font.Size, axis.Padding = textSize, textSize, 0
		axis.Tick.Marker = plot.TickerFunc(ticks)
	}
	p.Title.TextStyle.Font.Size, p.Title.Padding = textSize+2, margin+markHeight
	return p
}

// ticks returns about ten round ticks; the default three are too few to read a position from.
func ticks(low, high float64) (all []plot.Tick) {
	exponent := math.Floor(math.Log10((high - low) / 12))
	step := math.Pow(10, exponent)
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > 12 {
			step *= factor
		}
	}
	decimals := max(0, int(-math.Floor(math.Log10(step)+1e-9)))
	for n := math.Ceil(low / step); n*step <= high && len(all) < 20; n++ {
		all = append(all, plot.Tick{Value: n * step, Label: strconv.FormatFloat(n*step+0, 'f', decimals, 64)})
	}
	return all
}

// colours returns a scale from just under the noise to the strongest bin, of 30 to 90 dB.
func (p Picture) colours() palette.ColorMap {
	columns, top := p.Result.Spectrogram.Columns, analysis.Silence
	for _, column := range columns {
		top = max(top, slices.Max(column))
	}
	bottom := max(analysis.Silence, top-90, p.Result.Noise.Add(-units.FromRatio(float64(len(columns[0])))-6))
	colours := moreland.ExtendedBlackBody()
	colours.SetMin(float64(bottom))
	colours.SetMax(float64(max(top, bottom+30)))
	return colours
}

func (p Picture) figure(colours palette.ColorMap) *plot.Plot {
	r := p.Result
	seconds, timeUnit := 1.0, "s"
	if float64(r.Samples) < float64(p.Rate) {
		seconds, timeUnit = 1e-3, "ms"
	}
	hertz, frequencyUnit := units.MHz, "MHz"
	if p.Center+p.Rate < 2*units.MHz {
		hertz, frequencyUnit = units.KHz, "kHz"
	}
	figure := newPlot()
	figure.Title.Text = fmt.Sprintf("%s: bursts %d, duty cycle %.1f%%, noise %v", p.Title, len(r.Bursts), 100*r.DutyCycle(), r.Noise)
	figure.X.Label.Text = "Time (" + timeUnit + ")"
	figure.Y.Label.Text = "Frequency (" + frequencyUnit + ")"
	if p.Center == 0 {
		figure.Y.Label.Text = "Offset from the center (" + frequencyUnit + ")"
	}
	figure.X.Min, figure.X.Max = 0, float64(r.Samples)/float64(p.Rate)/seconds
	figure.Y.Min, figure.Y.Max = float64((p.Center-p.Rate/2)/hertz), float64((p.Center+p.Rate/2)/hertz)
	figure.Add(raster{r, colours})
	return figure
}

// A raster fills a plot with the spectrogram, and marks the bursts on it.
type raster struct {
	analysis.Result
	colours palette.ColorMap
}

// markers are Okabe and Ito's colours, which the colour-blind can tell apart.
var markers = map[sensing.Kind]color.RGBA{
	sensing.WiFi:       {0, 158, 115, 255},
	sensing.Bluetooth:  {86, 180, 233, 255},
	sensing.IEEE802154: {230, 159, 0, 255},
	sensing.Microwave:  {213, 94, 0, 255},
	sensing.Other:      {204, 121, 167, 255},
	sensing.Unknown:    {153, 153, 153, 255},
}

const (
	markHeight = 10
	// outlineWidth is the least width of a burst whose edges are drawn from top to bottom.
	outlineWidth = 12
)

// Plot implements plot.Plotter. It draws pixel by pixel, so that no edge is blurred.
func (r raster) Plot(c draw.Canvas, _ *plot.Plot) {
	w, h := int(c.Size().X), int(c.Size().Y)
	pixels := image.NewRGBA(image.Rect(0, 0, w, markHeight+h)) // the marks stand above the plot, and hide nothing
	columns := r.Spectrogram.Columns
	columnAt := func(x int) int {
		return min(len(columns)-1, int(int64(x)*r.Samples/int64(w)/r.Spectrogram.ColumnSamples))
	}
	for x := range w {
		for y := range h {
			bin, level := (h-1-y)*len(columns[0])/h, r.colours.Min()
			for _, column := range columns[columnAt(x):max(columnAt(x)+1, columnAt(x+1))] {
				level = max(level, float64(column[bin]))
			}
			if colour, err := r.colours.At(min(level, r.colours.Max())); err == nil {
				pixels.Set(x, markHeight+y, colour)
			}
		}
	}
	for _, b := range r.Bursts {
		marker := markers[b.Kind]
		left, right := int(b.Start*int64(w)/r.Samples), int((b.End-1)*int64(w)/r.Samples)
		for x := left; x <= right; x++ {
			for y := range markHeight {
				pixels.SetRGBA(x, y, marker)
			}
		}
		for y := 0; y < markHeight+h && right-left >= outlineWidth; y++ {
			pixels.SetRGBA(left, y, marker)
			pixels.SetRGBA(right, y, marker)
		}
	}
	origin := vg.Point{X: vg.Length(int(c.Min.X)), Y: vg.Length(int(c.Min.Y))}
	c.DrawImage(vg.Rectangle{Min: origin, Max: origin.Add(vg.Point{X: vg.Length(w), Y: vg.Length(markHeight + h)})}, pixels)
}
