//go:build cgo

package soapy

import (
	"fmt"
	"math"
	"slices"

	"github.com/coexistd/coexistd/sdr/soapy/internal/capi"
	"github.com/coexistd/coexistd/units"
)

const (
	// gainTolerance allows for a radio whose real steps differ from those it reports.
	gainTolerance units.Decibel = 0.5
	// coarsestStep is how far above a request a radio may land by rounding, as a Lime does.
	coarsestStep units.Decibel = 3
)

// txGains lists the transmit gains. A HackRF's are those of its VGA alone,
// because its overall gain loses 2 dB on the way from 23 to 24.
func (m model) txGains(ch capi.Channel, path *Path) ([]units.Decibel, error) {
	r := overallRange(ch, path)
	switch m.family {
	case hackRF:
		r = Range[units.Decibel]{Max: 47, Step: 1}
	case bladeRF:
		// It claims quarters of a decibel, and rounds to whole ones.
		r.Min, r.Step = units.Decibel(math.Ceil(float64(r.Min))), 1
	}
	const widest = 200
	if span := r.Max - r.Min; !(span >= 0 && span <= widest) {
		return nil, unusablef("the driver reports an implausible transmit gain range, %v", r)
	}
	gains := make([]units.Decibel, 1+int(math.Round(float64((r.floor(r.Max)-r.Min)/r.Step))))
	for i := range gains {
		gains[i] = r.Min + units.Decibel(i)*r.Step
	}
	return gains, nil
}

// A txGain sets a transmitter's gain, and sees to it that the radio ends up no higher.
type txGain struct {
	conn connection
	// exact says that the radio reaches all of its range, so that a gain far too low is a failure as well.
	exact bool
	// least is the lowest request, and floor the gain that it really gives.
	least, floor units.Decibel
	// now is NaN while it is unknown.
	now units.Decibel
	// requests holds what to ask for, where asking for the gain itself gives too much.
	requests map[units.Decibel]units.Decibel
}

// newTXGain turns the gain down, and returns those of gains that the radio can keep to.
func newTXGain(c connection, gains []units.Decibel) (*txGain, []units.Decibel, error) {
	g := &txGain{conn: c, exact: modelOf(c).family == usrp, least: gains[0], floor: gains[0], requests: map[units.Decibel]units.Decibel{}}
	got, err := g.request(g.least)
	first := slices.IndexFunc(gains, func(gain units.Decibel) bool { return got <= gain+gainTolerance })
	if err == nil && (first < 0 || got > g.least+coarsestStep) {
		err = fmt.Errorf("the radio is at %v instead", got)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("set transmit gain to %v: %w", g.least, err)
	}
	g.floor, g.now, g.requests[gains[first]] = gains[first], gains[first], g.least
	return g, gains[first:], nil
}

// request returns the gain that results. UHD logs from a thread of its own, so only that tells of a failure.
func (g *txGain) request(gain units.Decibel) (units.Decibel, error) {
	ch := g.conn.Channel(capi.TX)
	if err := ch.SetGain(float64(gain)); err != nil {
		return 0, err
	}
	got := units.Decibel(ch.Gain())
	return got, g.conn.QueryError()
}

func (g *txGain) lower() error { return g.set(g.floor) }

func (g *txGain) set(gain units.Decibel) error {
	if gain == g.now {
		return nil
	}
	g.now = units.Decibel(math.NaN())
	ask, known := g.requests[gain]
	if !known {
		ask = gain
	}
	got, err := g.request(ask)
	for err == nil && got > gain+gainTolerance && ask > max(gain-coarsestStep, g.least) {
		ask = max(ask-gainTolerance, g.least)
		got, err = g.request(ask)
	}
	if err == nil && (got > gain+gainTolerance || g.exact && got < gain-coarsestStep) {
		err = fmt.Errorf("the radio is at %v instead", got)
	}
	if err != nil {
		return fmt.Errorf("set transmit gain to %v: %w", gain, err)
	}
	g.now, g.requests[gain] = gain, ask
	return nil
}
