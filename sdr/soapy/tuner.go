//go:build cgo

package soapy

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/coexistd/coexistd/sdr/soapy/internal/capi"
	"github.com/coexistd/coexistd/units"
)

const (
	lockSensor = "lo_locked"
	lockPoll   = 100 * time.Microsecond
	// blindSettle is the time given to an oscillator that cannot report its lock.
	blindSettle = time.Millisecond
	// tuningTolerance is well above any synthesiser's step. It catches a
	// driver that clips the frequency, or that leaves it as it was.
	tuningTolerance = 50 * units.KHz
)

// A tuner moves a radio's oscillators, and skips the moves that would change nothing.
type tuner struct {
	conn  connection
	model model
	span  Range[units.Hertz]
	// shared is set where one oscillator serves both directions.
	shared bool
	// These two are indexed by direction. A center of 0 is unknown.
	hasLock [2]bool
	center  [2]units.Hertz
}

func newTuner(c connection, m model, rx, tx *Path) *tuner {
	t := &tuner{conn: c, model: m, span: hull(rx.Tuning)}
	t.hasLock[capi.RX] = slices.Contains(c.Channel(capi.RX).Sensors(), lockSensor)
	if tx != nil {
		t.hasLock[capi.TX] = slices.Contains(c.Channel(capi.TX).Sensors(), lockSensor)
		t.shared = !c.Channel(capi.TX).FullDuplex()
		span := hull(tx.Tuning)
		t.span.Min, t.span.Max = max(t.span.Min, span.Min), min(t.span.Max, span.Max)
	}
	return t
}

func (t *tuner) band() units.Band {
	return units.Band{Center: (t.span.Min + t.span.Max) / 2, Width: t.span.Max - t.span.Min}
}

// tune returns once the oscillator for dir stands at center.
func (t *tuner) tune(dir capi.Direction, center units.Hertz) error {
	if center <= 0 || !t.span.contains(center) {
		return unusablef("%v is outside the radio's tuning range, %v", center, t.span)
	}
	if t.center[dir] == center {
		return nil
	}
	// A HackRF starts from idle on the last frequency set for either direction.
	if other := 1 - dir; t.shared && t.center[other] != center {
		t.center[other] = 0
	}
	t.center[dir] = 0
	if err := t.move(t.conn.Channel(dir), center); err != nil {
		return fmt.Errorf("tune to %v to %v: %w", center, dir, err)
	}
	t.center[dir] = center
	return nil
}

func (t *tuner) move(ch capi.Channel, center units.Hertz) error {
	if err := ch.SetFrequency(float64(center)); err != nil {
		return err
	}
	if t.model.family == hackRF {
		// It would only echo the request, and its receiver discards the settling.
		return nil
	}
	// A driver that cannot tell answers 0.
	if got := units.Hertz(ch.Frequency()); got != 0 && math.Abs(float64(got-center)) > float64(tuningTolerance) {
		return fmt.Errorf("the radio is on %v instead", got)
	}
	if !t.hasLock[ch.Direction()] {
		host.Sleep(blindSettle)
		return t.conn.QueryError()
	}
	for wait := newPatience(stallLimit); ch.Sensor(lockSensor) != "true"; host.Sleep(lockPoll) {
		if err := t.conn.QueryError(); err != nil {
			return err
		}
		if wait.exhausted() {
			return errors.New("the oscillator did not lock")
		}
	}
	return t.conn.QueryError()
}
