package trace

import (
	"encoding/csv"
	"io"
	"strconv"

	"github.com/coexistd/coexistd/internal/figure"
	"github.com/coexistd/coexistd/units"
)

// A Writer writes Steps as CSV: a row for each link and Step, which also has
// columns for every primary user and channel.
type Writer struct {
	out   *csv.Writer
	begun bool
}

// NewWriter returns a Writer, which must be flushed.
func NewWriter(out io.Writer) *Writer { return &Writer{out: csv.NewWriter(out)} }

// Write adds a Step. After an error, all further calls fail.
func (w *Writer) Write(s Step) error {
	var rows [][]string
	if !w.begun {
		rows, w.begun = append(rows, header(s)), true
	}
	var air []string
	for _, p := range s.Primaries {
		on := "0"
		if p.On {
			on = "1"
		}
		air = append(air, on, figure.Number(p.Harmed.Seconds()))
	}
	for _, c := range s.Channels {
		air = append(air, strconv.Itoa(c.Detections), power(c.Interference))
	}
	at := strconv.FormatFloat(float64(s.To)/1e9, 'f', -1, 64)
	for _, l := range s.Links {
		rows = append(rows, append([]string{
			at, figure.Text(l.Name), figure.Text(l.Channel), power(l.Power), strconv.FormatFloat(float64(l.Rate), 'f', 0, 64), figure.Number(l.AirShare),
		}, air...))
	}
	if len(s.Links) == 0 { // a scenario of monitors alone
		rows = append(rows, append([]string{at, "", "", "", "", ""}, air...))
	}
	for _, row := range rows {
		if err := w.out.Write(row); err != nil {
			return err
		}
	}
	return nil
}

// Flush writes what is held back, and returns the first error that there has been.
func (w *Writer) Flush() error {
	w.out.Flush()
	return w.out.Error()
}

func header(s Step) []string {
	names := []string{"time_s", "link", "channel", "power_dbm", "rate_bps", "air_share"}
	for _, p := range s.Primaries {
		names = append(names, "primary_on_"+p.Name, "harmed_s_"+p.Name)
	}
	for _, c := range s.Channels {
		names = append(names, "detections_"+c.Name, "interference_dbm_"+c.Name)
	}
	return names
}

func power(p *units.DBm) string {
	if p == nil {
		return ""
	}
	return strconv.FormatFloat(float64(*p), 'f', 2, 64)
}
