package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"

	"github.com/coexistd/coexistd/sdr/iqfile"
	"github.com/coexistd/coexistd/sensing/analysis"
	"github.com/coexistd/coexistd/units"
)

// A senseReport is what sense prints, but for the bursts: there may be millions,
// so they are written one by one.
type senseReport struct {
	Version    int           `json:"version"`
	Container  string        `json:"container"`
	Datatype   string        `json:"datatype"`
	Samples    int64         `json:"samples"`
	Rate       units.Hertz   `json:"sample_rate_hz"`
	Center     units.Hertz   `json:"center_hz,omitzero"`
	Seconds    float64       `json:"duration_s"`
	Power      units.DBFS    `json:"power_dbfs"`
	Noise      units.DBFS    `json:"noise_dbfs"`
	DC         units.DBFS    `json:"dc_dbfs"`
	Clipped    int64         `json:"clipped_samples"`
	DutyCycle  float64       `json:"duty_cycle"`
	Continuous bool          `json:"continuous"`
	Steady     *steadyReport `json:"steady,omitzero"`
	FullScale  float64       `json:"full_scale,omitzero"`
	Guessed    []string      `json:"guessed_from_name,omitzero"`
	Warnings   []string      `json:"warnings"`

	reader *iqfile.Reader
	kinds  []analysis.KindTotal
}

// A steadyReport is the signal that never pauses.
type steadyReport struct {
	Power units.DBFS `json:"power_dbfs"`
	// Offset is that of its strongest part from the center.
	Offset units.Hertz `json:"offset_hz"`
	Width  units.Hertz `json:"bandwidth_hz"`
}

// floorDoubts each take the other level that the floor could have.
var floorDoubts = map[analysis.Doubt]string{
	analysis.PausesOrDips:   "the bursts hardly pause, and have the same spectrum as the pauses: if they are the receiver's noise and the pauses are dips in it, the floor is %.1f dBFS",
	analysis.FilterOrSignal: "the noise has a hump about the center, which is taken for the receiver's filter; if it is a steady signal, the floor is %.1f dBFS",
	analysis.NoFreeBand:     "the steady signal leaves no level noise beside it, so the floor is rough: by the quietest part of the band, it is %.1f dBFS",
}

// farOverRange is a peak that no receiver's clipping explains. The reader has warned of it.
const farOverRange = 2

func newSenseReport(reader *iqfile.Reader, result analysis.Result) senseReport {
	info := reader.Info()
	round := func(level units.DBFS) units.DBFS { return units.DBFS(math.Round(float64(level)*1000) / 1000) }
	r := senseReport{
		Version: 1, Container: info.Container, Datatype: info.Datatype,
		Samples: result.Samples, Rate: info.Rate, Center: soleCenter(info), Seconds: reader.Seconds(result.Samples),
		Power: round(result.Power), Noise: round(result.Noise), DC: round(result.DC),
		Clipped: result.Clipped, DutyCycle: result.DutyCycle(), Continuous: result.Continuous,
		FullScale: info.FullScale, Guessed: info.Guessed, Warnings: append([]string{}, reader.Warnings()...), reader: reader,
		kinds: result.ByKind(),
	}
	if s := result.Steady; result.Continuous {
		// Finer than a ten-thousandth of the rate would be false precision.
		hertz := func(share float64) units.Hertz { return units.Hertz(math.Round(share*1e4)) * info.Rate / 1e4 }
		r.Steady = &steadyReport{round(s.Power), hertz(s.Offset), hertz(s.Width)}
	}
	if result.Dips > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf("for about %d samples the level dips to %.1f dBFS, which is taken for the receiver's doing; "+
			"if those are the pauses of a signal that fills the band, that is the floor", result.Dips, result.DipLevel))
	}
	if doubt, ok := floorDoubts[result.Doubt]; ok {
		r.Warnings = append(r.Warnings, fmt.Sprintf(doubt, result.OtherNoise))
	}
	if r.Clipped > 0 && result.Peak < farOverRange {
		r.Warnings = append(r.Warnings, fmt.Sprintf("%d of %d samples are at full scale: if the receiver clipped, powers read low", r.Clipped, r.Samples))
	}
	if info.Rate < units.KHz || info.Center > 0 && info.Center < min(10*units.KHz, info.Rate/2) {
		r.Warnings = append(r.Warnings, "the rate or the center is implausibly low: a bare number is in hertz, so write 20MHz or 20e6")
	}
	if r.Center != info.Center {
		r.Warnings = append(r.Warnings, "the recording holds several tunings, which are measured together against one noise floor")
	}
	return r
}

// soleCenter returns the center frequency that all captures share, or else zero.
func soleCenter(info iqfile.Info) units.Hertz {
	for _, capture := range info.Captures {
		if capture.Center != info.Center {
			return 0
		}
	}
	return info.Center
}

func (r senseReport) writeJSON(w io.Writer, bursts []analysis.Burst) error {
	head, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "%s,\n  \"bursts\": [", bytes.TrimSuffix(head, []byte("\n}")))
	for i, b := range bursts {
		separator := ","
		if i == len(bursts)-1 {
			separator = "\n  "
		}
		fmt.Fprintf(out, "\n    {\"start_sample\": %d, \"end_sample\": %d, \"power_dbfs\": %.2f, \"kind\": \"%v\"}%s", b.Start, b.End, b.Power, b.Kind, separator)
	}
	fmt.Fprint(out, "]\n}\n")
	return out.Flush()
}

// listedBursts keeps the summary to one screen.
const listedBursts = 12

func (r senseReport) writeSummary(w io.Writer, bursts []analysis.Burst) error {
	out := newTable(w)
	fmt.Fprintf(out, "Recording\t%s %s, %v wide", r.Container, r.Datatype, r.Rate)
	if r.Center != 0 {
		fmt.Fprintf(out, " at %v", r.Center)
	}
	if r.FullScale != 0 {
		fmt.Fprintf(out, ", full scale %.10g", r.FullScale)
	}
	if len(r.Guessed) > 0 {
		fmt.Fprintf(out, "\n\tguessed from the file's name: %s", describeGuesses(r.reader.Info()))
	}
	fmt.Fprintf(out, "\nLength\t%s, %d samples\n", r.time(0, r.Samples), r.Samples)
	fmt.Fprintf(out, "Power\t%v\nNoise floor\t%v\nDC offset\t%v\n", r.Power, r.Noise, r.DC)
	if s := r.Steady; s != nil {
		fmt.Fprintf(out, "Steady signal\t%.1f dBFS in %v, around %v from the center; it never pauses, so the floor comes from the spectrum beside it\n", s.Power, s.Width, s.Offset)
	}
	fmt.Fprintf(out, "Duty cycle\t%.1f%%\nBursts\t%d\n", 100*r.DutyCycle, len(bursts))
	if len(bursts) > 0 {
		fmt.Fprint(out, "\nKind\tBursts\tAir time\tStrongest\n")
		for _, k := range r.kinds {
			fmt.Fprintf(out, "%v\t%d\t%.1f%%\t%.1f dBFS\n", k.Kind, k.Bursts, 100*k.DutyCycle, k.Strongest)
		}
		fmt.Fprint(out, "\nStart\tLength\tKind\tPower\tAbove noise\tSamples\n")
	}
	for _, b := range bursts[:min(len(bursts), listedBursts)] {
		fmt.Fprintf(out, "%s\t%s\t%v\t%.1f dBFS\t%.1f dB\t%d to %d\n", r.time(0, b.Start), r.time(b.Start, b.End), b.Kind, b.Power, b.Power-r.Noise, b.Start, b.End)
	}
	if more := len(bursts) - listedBursts; more > 0 {
		fmt.Fprintf(out, "and %d more; --json lists them all\n", more)
	}
	return out.Flush()
}

// time writes how long some samples last, in the unit that suits.
func (r senseReport) time(from, to int64) string {
	switch seconds := r.reader.Seconds(to) - r.reader.Seconds(from); {
	case seconds >= 1:
		return fmt.Sprintf("%.4f s", seconds)
	case seconds >= 1e-3:
		return fmt.Sprintf("%.3f ms", seconds*1e3)
	default:
		return fmt.Sprintf("%.1f µs", seconds*1e6)
	}
}
