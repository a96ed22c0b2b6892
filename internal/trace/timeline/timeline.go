// Package timeline owns the picture of one simulation over time.
package timeline

import (
	"errors"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/coexistd/coexistd/internal/figure"
	"github.com/coexistd/coexistd/internal/trace"
	"github.com/coexistd/coexistd/units"
)

const (
	// mostSteps is about as many as the picture has pixels.
	mostSteps = 2000
	// mostNamed is how many entries a legend has room for.
	mostNamed = 7
	// legendRoom is the share of the run's time that is left free on the right.
	legendRoom = 0.2
)

// A Timeline collects the Steps of a run. Of a long run it keeps an even selection.
type Timeline struct {
	steps []trace.Step
	// Of those seen, one in 2^halvings is kept.
	seen, halvings int
}

// Add takes the next Step.
func (t *Timeline) Add(s trace.Step) {
	if t.seen++; (t.seen-1)%(1<<t.halvings) != 0 {
		t.steps[len(t.steps)-1].To = s.To
		return
	}
	if len(t.steps) == mostSteps {
		for i := range mostSteps / 2 {
			t.steps[i], t.steps[i].To = t.steps[2*i], t.steps[2*i+1].To
		}
		t.steps, t.halvings = t.steps[:mostSteps/2], t.halvings+1
	}
	t.steps = append(t.steps, s)
}

// WritePNG draws the primary users and detections, the links' channels, powers and rates, and the interference.
func (t *Timeline) WritePNG(path, title string) error {
	if len(t.steps) == 0 {
		return errors.New("the run ended before there was anything to draw")
	}
	presence, channel, power := t.presence(), t.channels(), t.panel("Power (dBm)")
	rate, interference := t.panel("Rate (Mbit/s)"), t.interference()
	for i, l := range t.steps[0].Links {
		t.draw(power, l.Name, pen(i), func(s trace.Step) float64 { return level(s.Links[i].Power) })
		t.draw(rate, l.Name, pen(i), func(s trace.Step) float64 { return float64(s.Links[i].Rate) / 1e6 })
	}
	presence.Title.Text, rate.Y.Min, interference.X.Label.Text = title, 0, "Time (s)"
	for _, p := range []*panel{power, rate, interference} {
		if p.Y.Min > p.Y.Max { // nothing is drawn in it
			p.Y.Min, p.Y.Max, p.Y.Tick.Marker = 0, 1, plot.ConstantTicks{}
		}
		room := max(0.05*(p.Y.Max-p.Y.Min), 0.1)
		p.Y.Min, p.Y.Max = p.Y.Min-room, p.Y.Max+room
	}
	var rows [][]*plot.Plot
	for _, p := range []*panel{presence, channel, power, rate, interference} {
		rows = append(rows, []*plot.Plot{p.Plot})
	}
	return figure.WritePNG(path, 28*vg.Centimeter, 5*vg.Centimeter, rows...)
}

// presence has a lane for each primary user, and one for each channel's detections.
func (t *Timeline) presence() *panel {
	p := t.panel("")
	var lanes []string
	lane := func(name string, style int, active func(trace.Step) bool) {
		y, bar := -float64(len(lanes)), pen(style)
		lanes, bar.Width = append(lanes, name), 6
		t.draw(p, "", bar, func(s trace.Step) float64 {
			if active(s) {
				return y
			}
			return math.NaN()
		})
	}
	for i, primary := range t.steps[0].Primaries {
		lane(primary.Name+" is on", 4, func(s trace.Step) bool { return s.Primaries[i].On })
	}
	for i, c := range t.steps[0].Channels {
		lane("detected on "+c.Name, i, func(s trace.Step) bool { return s.Channels[i].Detections > 0 })
	}
	p.nameLanes(lanes)
	return p
}

// channels has a lane for each channel, in which the links run side by side.
func (t *Timeline) channels() *panel {
	p, first := t.panel("Channel"), t.steps[0]
	var lanes []string
	for _, c := range first.Channels {
		lanes = append(lanes, c.Name)
	}
	for i, l := range first.Links {
		offset := 0.6 * (0.5 - (float64(i)+0.5)/float64(len(first.Links)))
		t.draw(p, l.Name, pen(i), func(s trace.Step) float64 {
			if s.Links[i].Power == nil {
				return math.NaN()
			}
			return offset - float64(slices.Index(lanes, s.Links[i].Channel))
		})
	}
	p.nameLanes(lanes)
	return p
}

func (t *Timeline) interference() *panel {
	p := t.panel("At protected receivers (dBm)")
	for i, c := range t.steps[0].Channels {
		if slices.ContainsFunc(t.steps, func(s trace.Step) bool { return s.Channels[i].Interference != nil }) {
			dashed := pen(i)
			dashed.Width, dashed.Dashes = 0.7, []vg.Length{4, 3}
			t.draw(p, c.Name, pen(i), func(s trace.Step) float64 { return level(s.Channels[i].Interference) })
			t.draw(p, "limit while occupied", dashed, func(trace.Step) float64 { return float64(c.Limit) })
		}
	}
	return p
}

type panel struct {
	*plot.Plot
	named int
}

func (t *Timeline) panel(label string) *panel {
	p, end := plot.New(), t.steps[len(t.steps)-1].To.Seconds()
	p.Y.Label.Text, p.Legend.Top, p.Legend.TextStyle.Font.Size = label, true, 10
	p.X.Min, p.X.Max, p.X.Tick.Marker = 0, end*(1+legendRoom), plot.ConstantTicks(plot.DefaultTicks{}.Ticks(0, end))
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{220}, nil
	p.Add(grid)
	return &panel{Plot: p}
}

// nameLanes labels the heights 0, -1 and so on.
func (p *panel) nameLanes(names []string) {
	var ticks plot.ConstantTicks
	for i, name := range names {
		ticks = append(ticks, plot.Tick{Value: -float64(i), Label: name})
	}
	p.Y.Min, p.Y.Max, p.Y.Tick.Marker = 0.5-float64(len(names)), 0.5, ticks
}

// draw adds a line that holds each Step's value for its length, and breaks where that is NaN.
func (t *Timeline) draw(p *panel, name string, style draw.LineStyle, value func(trace.Step) float64) {
	var line *plotter.Line
	var lines []plot.Plotter
	for _, s := range t.steps {
		y := value(s)
		if math.IsNaN(y) {
			line = nil
			continue
		}
		if line == nil {
			line = &plotter.Line{LineStyle: style}
			lines = append(lines, line)
		}
		if last := len(line.XYs) - 1; last >= 0 && line.XYs[last].Y == y {
			line.XYs[last].X = s.To.Seconds()
		} else {
			line.XYs = append(line.XYs, plotter.XY{X: s.From.Seconds(), Y: y}, plotter.XY{X: s.To.Seconds(), Y: y})
		}
	}
	p.Add(lines...)
	if name == "" {
		return
	}
	if p.named++; p.named <= mostNamed {
		p.Legend.Add(name, &plotter.Line{LineStyle: style})
	} else if p.named == mostNamed+1 {
		p.Legend.Add("and more")
	}
}

func pen(i int) draw.LineStyle { return draw.LineStyle{Color: figure.StyleOf(i).Colour, Width: 1.2} }

func level(power *units.DBm) float64 {
	if power == nil {
		return math.NaN()
	}
	return float64(*power)
}
