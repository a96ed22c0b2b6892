//go:build cgo

package soapy

import (
	"fmt"
	"math"
	"time"

	"github.com/coexistd/coexistd/internal/clock"
)

// host is the clock of this package: hardware cannot run in virtual time.
var host clock.Real

// never is a deadline that does not come, with room left for sums.
const never time.Duration = math.MaxInt64 / 4

// clockTolerance is how far apart the host's clock and a radio's may drift in d: 100 ppm.
func clockTolerance(d time.Duration) time.Duration { return d / 10_000 }

// sleepUntil returns at once if the moment has passed.
func sleepUntil(moment time.Duration) { host.Sleep(moment - host.Now()) }

// A radioClock relates a radio's time to the host's. The receiver reads it for
// every look, so a burst seldom has to.
type radioClock struct {
	conn connection
	// At the host's time readAt, the radio's clock was ahead by offset, give or take spread.
	offset, spread, readAt time.Duration
}

func newRadioClock(c connection) *radioClock { return &radioClock{conn: c, spread: never} }

// read returns the radio's time.
func (c *radioClock) read() (time.Duration, error) {
	before := host.Now()
	radio := time.Duration(c.conn.TimeNs())
	after := host.Now()
	if err := c.conn.QueryError(); err != nil {
		return 0, fmt.Errorf("read the radio's clock: %w", err)
	}
	// A slow answer, as from a process that was frozen meanwhile, says less than
	// what is known already, unless it shows that the clock has been set.
	spread := (after - before) / 2
	offset, known := radio-before-spread, c.errorAt(after)
	if spread <= known || (offset-c.offset).Abs() > spread+known {
		c.offset, c.spread, c.readAt = offset, spread, after
	}
	return radio, nil
}

// errorAt bounds the error of offset at a moment.
func (c *radioClock) errorAt(moment time.Duration) time.Duration {
	return c.spread + clockTolerance(moment-c.readAt)
}

// sharpen reads the clock, a few times at most, until offset is known to within limit.
func (c *radioClock) sharpen(limit time.Duration) error {
	const tries = 3
	for range tries {
		if c.errorAt(host.Now()) <= limit {
			break
		}
		if _, err := c.read(); err != nil {
			return err
		}
	}
	return nil
}
