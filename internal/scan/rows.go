package scan

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

// MinInterval is the resolution of the CSV's time stamps. Heat-map tools take
// rows with the same stamp for one, and would draw them over each other.
const MinInterval = time.Second

// A Row is the mean spectrum of some sweeps.
type Row struct {
	// Began counts from the start of Run.
	Began time.Duration
	// Low is the lower edge of the first bin.
	Low, Step units.Hertz
	// Samples is how many went into each bin.
	Samples int
	// Powers holds the power in each bin.
	Powers []units.DBm
}

// Run sweeps for the given duration, or without end if that is zero. It finishes
// the sweep in progress, so it does at least one. Each interval, and at the
// end, it hands a Row to emit, or one for each band of a recording with gaps.
// Cancelling ctx ends it without an error, unless no sweep is whole.
func (s *Scanner) Run(ctx context.Context, clock sdr.Clock, duration, interval time.Duration, emit func(Row) error) error {
	if interval < MinInterval || duration < 0 {
		return fmt.Errorf("cannot scan for %v in intervals of %v: an interval lasts at least %v", duration, interval, MinInterval)
	}
	start := clock.Now()
	for began := time.Duration(0); ; {
		err := s.Sweep(ctx)
		now := clock.Now() - start
		done := err != nil || duration > 0 && now >= duration
		if s.rowSweeps > 0 && (done || now-began >= interval) {
			if err := s.emitRows(began, emit); err != nil {
				return err
			}
			began = now
		}
		switch {
		case !done:
		case !errors.Is(err, context.Canceled):
			return err
		case s.sweeps == 0:
			return fmt.Errorf("stopped before the first sweep was whole: %w", err)
		default:
			return nil
		}
	}
}

func (s *Scanner) emitRows(began time.Duration, emit func(Row) error) error {
	for _, run := range s.plan.runs() {
		row := Row{began, s.plan.low + units.Hertz(run.from)*s.plan.step, s.plan.step, s.rowSweeps * s.looks * s.lookSamples, make([]units.DBm, run.to-run.from)}
		for i, sum := range s.row[run.from:run.to] {
			row.Powers[i] = (sum / units.Watt(s.rowSweeps)).DBm()
		}
		if err := emit(row); err != nil {
			return err
		}
	}
	clear(s.row)
	s.rowSweeps = 0
	return nil
}

// CSV returns the row as a line of rtl_power's: date, time, Hz low, Hz high, Hz
// step, samples, and a power for each bin. Start is the time at which Run began.
func (r Row) CSV(start time.Time) []byte {
	line := start.Add(r.Began).AppendFormat(nil, "2006-01-02, 15:04:05")
	high := r.Low + r.Step*units.Hertz(len(r.Powers))
	line = fmt.Appendf(line, ", %.0f, %.0f, %.2f, %d", float64(r.Low), float64(high), float64(r.Step), r.Samples)
	for _, power := range r.Powers {
		line = strconv.AppendFloat(append(line, ", "...), float64(power), 'f', 2, 64)
	}
	return append(line, '\n')
}
