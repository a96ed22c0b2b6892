package selftest

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

// A Result grades a check. Later ones are worse.
type Result int

// The results.
const (
	// Skipped means that the check could not be made here.
	Skipped Result = iota
	Pass
	// Warn means that the daemon is safe with this radio, but slower or deafer than it could be.
	Warn
	// Fail means that the daemon cannot be relied on with it.
	Fail
)

func (r Result) String() string { return [...]string{"skipped", "pass", "warn", "fail"}[r] }

// MarshalText implements encoding.TextMarshaler.
func (r Result) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// A Report is what a test found.
type Report struct {
	// Verdict is the worst of the results.
	Verdict Result  `json:"verdict"`
	Radio   Radio   `json:"radio"`
	Checks  []Check `json:"checks"`
}

// A Radio is the radio as it was opened. Its serial number is left out, as reports get published.
type Radio struct {
	Driver     string        `json:"driver"`
	Label      string        `json:"label"`
	Duplex     sdr.Duplex    `json:"duplex"`
	SampleRate units.Hertz   `json:"sample_rate_hz"`
	Format     string        `json:"format"`
	RXGain     units.Decibel `json:"rx_gain_db"`
	RXBlock    int           `json:"rx_block_samples"`
}

// A Check is one finding.
type Check struct {
	Name string `json:"name"`
	// Center is set where the finding is about one frequency.
	Center units.Hertz `json:"center_hz,omitzero"`
	Result Result      `json:"result"`
	// Figure is nil if nothing was measured.
	*Figure
	Note string `json:"note,omitzero"`
}

// A Figure is a measurement, beside what the daemon assumes.
type Figure struct {
	Measured float64 `json:"measured"`
	Assumed  float64 `json:"assumed"`
	Unit     string  `json:"unit"`
}

func newReport(info sdr.Info) *Report {
	return &Report{Radio: Radio{
		Driver: info.Driver, Label: info.Label, Duplex: info.Duplex, SampleRate: info.SampleRate,
		Format: info.Format.String(), RXGain: info.RXGain, RXBlock: info.Timing.RXBlock,
	}}
}

func (r *Report) add(checks []Check) {
	for _, c := range checks {
		r.Verdict, r.Checks = max(r.Verdict, c.Result), append(r.Checks, c)
	}
}

func figure[T ~float64](measured, assumed T, unit string) *Figure {
	// JSON has no infinity, which is the level of silence.
	round := func(x T) float64 { return math.Round(min(max(float64(x), -999), 1e12)*100) / 100 }
	return &Figure{round(measured), round(assumed), unit}
}

func milliseconds(measured, assumed time.Duration) *Figure {
	return figure(measured.Seconds()*1e3, assumed.Seconds()*1e3, "ms")
}

// quantile returns the value that a share of the others lie below.
func quantile[T ~int64 | ~float64](values []T, share float64) T {
	return slices.Sorted(slices.Values(values))[int(share*float64(len(values)-1)+0.5)]
}

// duration grades the median of some times. The allowance is for the host's own delays.
func duration(name string, times []time.Duration, assumed time.Duration, consequence string) Check {
	median := max(quantile(times, 0.5), 0)
	c := Check{Name: name, Result: Pass, Figure: milliseconds(median, assumed)}
	c.Note = fmt.Sprintf("the longest of %d took %v", len(times), max(slices.Max(times), 0).Round(10*time.Microsecond))
	if median > assumed*3/2+time.Millisecond {
		c.Result, c.Note = Warn, c.Note+"; "+consequence
	}
	return c
}
