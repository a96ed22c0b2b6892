package experiment

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"text/tabwriter"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon"
	"github.com/coexistd/coexistd/internal/figure"
	"github.com/coexistd/coexistd/internal/stats"
	"github.com/coexistd/coexistd/internal/status"
)

// detectionRoom has one link, at its default settings, and an access point that
// it hears at -88 dBm. The channel is narrow so that it is quick to simulate.
const detectionRoom = `
[[channel]]
name = "home"
center = "2437 MHz"
bandwidth = "800 kHz"
limit = "-80 dBm"

[[primary]]
name = "access-point"
kind = "beacons"
channel = "home"
position = ["0 m", "25 m"]
power = "-20 dBm"
burst = "0.3 ms"

[[link]]
name = "link"
tx = ["0 m", "0 m"]
rx = ["-1 m", "0 m"]
`

const (
	// Onsets fall evenly over two of the link's cycles of looks and checks, once it is on air.
	firstOnset, onsetSpread = time.Second, 4 * time.Second
	// An access point that is not heard within patience counts as never heard.
	patience = 20 * time.Second
	// A simulation costs more than a layout, so there are fewer of them.
	trialsPerOnset = 5
)

var (
	radioKinds = []string{"usrp", "hackrf"}
	// loads are the shares of the time that traffic takes between the beacons.
	loads = []float64{0, 0.01, 0.03, 0.1, 0.3, 0.9}
)

// A detectionPoint is how long one kind of radio takes to hear an access point of one duty.
type detectionPoint struct {
	duty float64
	// times are in milliseconds, and infinite for an onset that was not heard.
	times stats.Sample
}

// detection measures the time to the first detection against the primary user's duty.
func detection(ctx context.Context, o Options) error {
	onsets := max(2, o.Trials/trialsPerOnset)
	rows := [][]string{{"radio", "duty", "onsets", "heard", "median_ms", "p90_ms", "worst_ms"}}
	table := tabwriter.NewWriter(o.Report, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "Time to hear an access point, over %d simulated onsets each, at 1 MS/s\nRADIO\tDUTY\tHEARD\tMEDIAN\t90%%\tWORST\n", onsets)
	curves := make([][]detectionPoint, len(radioKinds))
	for r, radio := range radioKinds {
		for i, load := range loads {
			fmt.Fprintf(o.Progress, "detection %d of %d: %s, load %g, %d onsets\n", r*len(loads)+i+1, len(radioKinds)*len(loads), radio, load, onsets)
			p, err := measureDetection(ctx, radio, load, onsets, o.Seed)
			if err != nil {
				return err
			}
			curves[r] = append(curves[r], p)
			heard := len(slices.DeleteFunc(slices.Clone(p.times), func(t float64) bool { return math.IsInf(t, 1) }))
			median, most, worst := p.times.Quantile(0.5), p.times.Quantile(0.9), p.times.Quantile(1)
			rows = append(rows, []string{
				radio, figure.Number(p.duty), fmt.Sprint(onsets), fmt.Sprint(heard), figure.Number(median), figure.Number(most), figure.Number(worst),
			})
			fmt.Fprintf(table, "%s\t%.1f%%\t%d\t%.0f ms\t%.0f ms\t%.0f ms\n", radio, 100*p.duty, heard, median, most, worst)
		}
	}
	fmt.Fprintln(table)
	if err := figure.WriteCSV(filepath.Join(o.Dir, "detection.csv"), rows); err != nil {
		return err
	}
	if err := plotDetection(filepath.Join(o.Dir, "detection.png"), curves); err != nil {
		return err
	}
	return table.Flush()
}

func measureDetection(ctx context.Context, radio string, load float64, onsets int, seed uint64) (p detectionPoint, err error) {
	s, err := config.ParseScenario("detection", []byte(detectionRoom))
	if err != nil {
		return p, err
	}
	primary := &s.Primaries[0]
	beacons := primary.Burst.Seconds() / primary.Interval.Seconds()
	s.Links[0].Radio, primary.Load, p.duty = radio, load, beacons+load*(1-beacons)
	for trial := range onsets {
		rng := rand.New(rand.NewPCG(seed, uint64(trial)))
		// One onset in each equal part of the spread, so that a few of them still cover it.
		onset := firstOnset + time.Duration((float64(trial)+rng.Float64())/float64(onsets)*float64(onsetSpread))
		s.Seed, s.Duration, primary.On = rng.Uint64(), onset+patience, []config.Span{{From: onset, To: onset + patience}}
		took, err := firstDetection(ctx, s, onset)
		if err != nil {
			return p, err
		}
		p.times = append(p.times, 1000*took)
	}
	return p, nil
}

// firstDetection runs a scenario until its primary user is heard, and returns the referee's time for that.
func firstDetection(ctx context.Context, s *config.Scenario, onset time.Duration) (seconds float64, err error) {
	unheard, heard := context.WithCancel(ctx)
	defer heard()
	summary, err := daemon.Simulation{
		Scenario: s, Log: slog.New(slog.DiscardHandler),
		Decided: func(d daemon.Decision) {
			// The channel has no protected receiver, so the link is muted.
			if d.Uptime >= status.SecondsOf(onset) && d.Changes[0].Action == status.Mute {
				heard()
			}
		},
	}.Run(unheard)
	if err := errors.Join(err, ctx.Err()); err != nil {
		return 0, err
	}
	if took := summary.Primaries[0].FirstDetection; took != nil {
		return float64(*took), nil
	}
	return math.Inf(1), nil
}

func plotDetection(path string, curves [][]detectionPoint) error {
	const shortest = 1 // ms, as a logarithmic axis has no zero
	p := plot.New()
	p.Title.Text = fmt.Sprintf("Time to hear an access point that beacons every 102.4 ms\n%d simulated onsets for each point, at 1 MS/s", len(curves[0][0].times))
	p.X.Label.Text, p.Y.Label.Text = "Share of the time that it transmits (%)", "Time to the first detection (ms)"
	p.X.Scale, p.Y.Scale, p.Legend.Top = plot.LogScale{}, plot.LogScale{}, true
	p.X.Tick.Marker, p.Y.Tick.Marker = ticksAt(0.3, 1, 3, 10, 30, 100), ticksAt(1, 3, 10, 30, 100, 300, 1000, 3000, 10000)
	p.Add(plotter.NewGrid())
	for r, curve := range curves {
		for _, q := range []struct {
			name   string
			share  float64
			dashes []vg.Length
		}{{"median", 0.5, nil}, {"worst", 1, []vg.Length{4, 3}}} {
			var points plotter.XYs
			for _, point := range curve {
				points = append(points, plotter.XY{X: 100 * point.duty, Y: min(max(point.times.Quantile(q.share), shortest), float64(patience.Milliseconds()))})
			}
			line, marks, err := plotter.NewLinePoints(points)
			if err != nil {
				return err
			}
			style := figure.StyleOf(r)
			line.Color, line.Dashes, marks.Color, marks.Shape = style.Colour, q.dashes, style.Colour, style.Shape
			p.Add(line, marks)
			p.Legend.Add(radioKinds[r]+", "+q.name, line, marks)
		}
	}
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 0.25, 100, shortest, max(3000, p.Y.Max)
	return figure.WritePNG(path, 16*vg.Centimeter, 12*vg.Centimeter, []*plot.Plot{p})
}
