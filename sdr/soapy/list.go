//go:build cgo

package soapy

import (
	"cmp"
	"errors"
	"log/slog"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/soapy/internal/capi"
	"github.com/coexistd/coexistd/units"
)

func list(text string, log *slog.Logger) ([]Radio, error) {
	filter := parseKwargs(text)
	found, err := enumerate(filter, log)
	if err != nil {
		return nil, err
	}
	radios := []Radio{}
	for _, result := range found {
		args := kwargs(result).identity().withDefaults(filter)
		radio := Radio{
			Args:   args.String(),
			Driver: result["driver"],
			Label:  cmp.Or(result["label"], result["driver"]),
			Serial: result["serial"],
		}
		if err := radio.probe(args, log); err != nil {
			radio.Problem = err.Error()
		}
		radios = append(radios, radio)
	}
	return radios, nil
}

func (r *Radio) probe(args kwargs, log *slog.Logger) error {
	c, err := connect(args, log)
	if err != nil {
		return err
	}
	m := modelOf(c)
	rx, tx, duplex := m.describe(c.Channel(capi.RX)), m.describe(c.Channel(capi.TX)), duplexOf(c)
	if err := errors.Join(c.QueryError(), c.disconnect()); err != nil {
		return err
	}
	r.RX, r.TX, r.Duplex = rx, tx, duplex
	return nil
}

func duplexOf(c connection) sdr.Duplex {
	switch tx := c.Channel(capi.TX); {
	case !tx.Exists():
		return sdr.ReceiveOnly
	case tx.FullDuplex():
		return sdr.FullDuplex
	default:
		return sdr.HalfDuplex
	}
}

// describe returns what the channel can do, or nil if the radio lacks it.
func (m model) describe(ch capi.Channel) *Path {
	if !ch.Exists() {
		return nil
	}
	path := &Path{
		Tuning:      hertzRanges(ch.FrequencyRanges()),
		SampleRates: hertzRanges(ch.RateRanges()),
		Filters:     hertzRanges(ch.FilterRanges()),
		Gains:       []Element{},
		Antennas:    append([]string{}, ch.Antennas()...),
		Format:      streamFormat(ch).String(),
	}
	for _, name := range ch.Elements() {
		path.Gains = append(path.Gains, Element{name, typed[units.Decibel](ch.ElementRange(name))})
	}
	m.correct(ch.Direction(), path)
	return path
}

func typed[T units.Hertz | units.Decibel](r capi.Range) Range[T] {
	return Range[T]{T(r.Min), T(r.Max), T(r.Step)}
}

func hertzRanges(raw []capi.Range) []Range[units.Hertz] {
	ranges := []Range[units.Hertz]{}
	for _, r := range raw {
		ranges = append(ranges, typed[units.Hertz](r))
	}
	return ranges
}
