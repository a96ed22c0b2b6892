// Package roc owns the experiment that holds the detector against theory: it
// measures false-alarm and detection rates on Gaussian noise and signals, and
// writes them beside the chi-square predictions.
package roc

import (
	"bytes"
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"

	"github.com/google/renameio/v2"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

// Every look is 2 ms at 20 MS/s, through a Hann window.
const (
	rate                   = 20 * units.MHz
	lookSamples            = 40000
	fftSize                = 256
	noise       units.DBFS = -40
	// defaultTrials puts a rate within ±0.022 at 95% confidence.
	defaultTrials = 2000
)

// noSignal is the SNR of the looks that measure false alarms.
var noSignal = units.Decibel(math.Inf(-1))

// A point is one setting of the detector and the signal, and how often it was occupied.
type point struct {
	learned     bool // the floor comes from one look at noise, rather than being known
	uncertainty units.Decibel
	falseAlarm  float64
	snr         units.Decibel
	hits        int
}

// A panel is the curves that share one plot.
type panel struct {
	name, title string
	overSNR     bool // along a curve the SNR varies, not the false-alarm rate
	curves      []curve
}

type curve struct {
	label  string
	points []point
}

func newPanels() []panel {
	roc := func(learned bool) (curves []curve) {
		for _, snr := range []units.Decibel{-15, -17, -20, noSignal} {
			c := curve{label: "SNR " + snr.String()}
			if snr == noSignal {
				c.label = "noise alone"
			}
			for _, falseAlarm := range []float64{0.001, 0.003, 0.01, 0.03, 0.1, 0.3} {
				c.points = append(c.points, point{learned: learned, falseAlarm: falseAlarm, snr: snr})
			}
			curves = append(curves, c)
		}
		return curves
	}
	var walls []curve
	for _, uncertainty := range []units.Decibel{0, 0.25, 1} {
		c := curve{label: "uncertainty " + uncertainty.String()}
		for _, sigmas := range []float64{1, 2, 3, 4, 5.5} {
			snr := units.FromRatio(uncertainty.Ratio()*(1+sigmas/math.Sqrt(shape)) - 1)
			c.points = append(c.points, point{uncertainty: uncertainty, falseAlarm: 0.01, snr: snr})
		}
		walls = append(walls, c)
	}
	return []panel{
		{"known", "Known noise", false, roc(false)},
		{"learned", "Noise learned from one look", false, roc(true)},
		{"wall", "SNR wall, at Pfa 0.01", true, walls},
	}
}

// Run measures the curves and writes roc.csv and roc.png into dir, replacing any there.
func Run(ctx context.Context, dir string, seed uint64, progress io.Writer) error {
	return run(ctx, dir, seed, progress, defaultTrials)
}

func run(ctx context.Context, dir string, seed uint64, progress io.Writer, trials int) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	panels := newPanels()
	for i, p := range panels {
		if progress != nil {
			fmt.Fprintf(progress, "ROC %d of %d: %s, %d looks a point\n", i+1, len(panels), p.title, trials)
		}
		if err := p.measure(ctx, rand.New(rand.NewPCG(seed, uint64(i))), trials); err != nil {
			return err
		}
	}
	picture, err := draw(panels, trials)
	if err != nil {
		return fmt.Errorf("plotting the ROC curves: %w", err)
	}
	rows, err := table(panels, trials)
	if err != nil {
		return err
	}
	if err := renameio.WriteFile(filepath.Join(dir, "roc.csv"), rows, 0o644); err != nil {
		return err
	}
	return renameio.WriteFile(filepath.Join(dir, "roc.png"), picture, 0o644)
}

// measure counts the hits of every point. The points of one trial share their
// random samples: a white Gaussian signal in white Gaussian noise is only a louder noise.
func (p panel) measure(ctx context.Context, random *rand.Rand, trials int) error {
	type probe struct {
		*point
		detector *sensing.Detector
	}
	var probes []probe
	for _, c := range p.curves {
		for i := range c.points {
			d, err := sensing.NewDetector(c.points[i].config())
			if err != nil {
				return err
			}
			probes = append(probes, probe{&c.points[i], d})
		}
	}
	training, unit, look := make([]complex64, lookSamples), make([]complex64, lookSamples), make([]complex64, lookSamples)
	for trial := range trials {
		if err := ctx.Err(); err != nil {
			return err
		}
		// A new tuning makes each trial start without a floor.
		band := units.Band{Center: 2437*units.MHz + units.Hertz(trial), Width: rate}
		gaussian(training, random)
		gaussian(unit, random)
		for i, pt := range probes {
			d := pt.detector
			if pt.learned {
				d.Begin(band.Center)
				d.Add(iq.View(training))
				d.Finish(band)
			}
			if i == 0 || pt.snr != probes[i-1].snr {
				gain := float32(math.Sqrt(1 + pt.snr.Ratio()))
				for k, x := range unit {
					look[k] = complex(real(x)*gain, imag(x)*gain)
				}
			}
			d.Begin(band.Center)
			d.Add(iq.View(look))
			if d.Peek(band).Occupied {
				pt.hits++
			}
		}
	}
	return nil
}

func (p point) config() sensing.Config {
	return sensing.Config{
		SampleRate: rate, FFTSize: fftSize, Window: sensing.Hann,
		FalseAlarm: p.falseAlarm, NoiseUncertainty: p.uncertainty,
		KnownNoise: func(units.Hertz) (units.DBFS, bool) { return noise, !p.learned },
	}
}

func gaussian(dst []complex64, random *rand.Rand) {
	sigma := math.Sqrt(noise.MeanSquare() / 2)
	for i := range dst {
		dst[i] = complex64(complex(sigma*random.NormFloat64(), sigma*random.NormFloat64()))
	}
}

// table returns the points as CSV. The SNR is empty where there is no signal.
func table(panels []panel, trials int) ([]byte, error) {
	number := func(x float64) string { return strconv.FormatFloat(x, 'g', 4, 64) }
	rows := [][]string{{"experiment", "noise_uncertainty_db", "false_alarm", "snr_db", "looks", "measured", "theory"}}
	for _, p := range panels {
		for _, c := range p.curves {
			for _, pt := range c.points {
				snr := ""
				if pt.snr != noSignal {
					snr = number(float64(pt.snr))
				}
				rows = append(rows, []string{
					p.name, number(float64(pt.uncertainty)), number(pt.falseAlarm), snr,
					strconv.Itoa(trials), number(float64(pt.hits) / float64(trials)), number(pt.theory()),
				})
			}
		}
	}
	var out bytes.Buffer
	err := csv.NewWriter(&out).WriteAll(rows)
	return out.Bytes(), err
}
