//go:build cgo

package soapy

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/soapy/internal/capi"
	"github.com/coexistd/coexistd/units"
)

// hackRFAmpGain is what a HackRF's amplifier really gives. The driver calls it 14 dB.
const hackRFAmpGain units.Decibel = 11

// hackRFStep returns the step of a gain stage. The driver reports 0, and libhackrf rounds down.
func hackRFStep(dir capi.Direction, element string) units.Decibel {
	switch {
	case element == "AMP":
		return 14
	case element == "LNA":
		return 8
	case dir == capi.RX:
		return 2
	default:
		return 1
	}
}

// overallRange returns the range of the overall gain, in steps that the radio can set.
func overallRange(ch capi.Channel, path *Path) Range[units.Decibel] {
	r := typed[units.Decibel](ch.GainRange())
	if r.Step <= 0 && len(path.Gains) == 1 {
		r.Step = path.Gains[0].Range.Step
	}
	if r.Step <= 0 {
		r.Step = 1
	}
	// A continuous control reports a step too fine to list.
	const finest = 0.1
	r.Step *= units.Decibel(math.Ceil(finest / float64(r.Step)))
	return r
}

// requestedElements checks the gains that the user gave by element, and rounds them down.
func requestedElements(path *Path, gains map[string]units.Decibel) (map[string]units.Decibel, error) {
	rounded := map[string]units.Decibel{}
	for _, name := range slices.Sorted(maps.Keys(gains)) {
		i := slices.IndexFunc(path.Gains, func(e Element) bool { return e.Name == name })
		if i < 0 {
			var names []string
			for _, e := range path.Gains {
				names = append(names, e.Name)
			}
			return nil, unusablef("there is no receive gain element %q (the radio has: %s)", name, orNone(names))
		}
		r := path.Gains[i].Range
		if !r.contains(gains[name]) {
			return nil, unusablef("receive gain %s = %v is outside %v", name, gains[name], r)
		}
		rounded[name] = r.floor(gains[name])
	}
	return rounded, nil
}

func setElements(ch capi.Channel, gains map[string]units.Decibel) error {
	for _, name := range slices.Sorted(maps.Keys(gains)) {
		if err := ch.SetElement(name, float64(gains[name])); err != nil {
			return fmt.Errorf("set %v gain %s to %v: %w", ch.Direction(), name, gains[name], err)
		}
	}
	return nil
}

// requestedGain rounds the user's overall receive gain down into r.
func requestedGain(s sdr.Settings, r Range[units.Decibel], fallback units.Decibel) (units.Decibel, error) {
	gain := *cmp.Or(s.RXGain, &fallback)
	if !(gain >= r.Min) {
		return 0, unusablef("receive gain %v is outside %v", gain, r)
	}
	return r.floor(gain), nil
}

// setRXGain fixes the receive gain, by default in the middle of its range, and returns it.
func (m model) setRXGain(ch capi.Channel, path *Path, s sdr.Settings) (units.Decibel, error) {
	elements, err := requestedElements(path, s.RXElements)
	if err != nil {
		return 0, err
	}
	r := overallRange(ch, path)
	gain, err := requestedGain(s, r, (r.Min+r.Max)/2)
	if err != nil {
		return 0, err
	}
	if err := ch.DisableAGC(); err != nil {
		return 0, fmt.Errorf("turn automatic gain control off: %w", err)
	}
	// The overall gain goes first, so that elements left unnamed have a known value.
	if err := ch.SetGain(float64(gain)); err != nil {
		return 0, fmt.Errorf("set receive gain to %v: %w", gain, err)
	}
	// UHD logs from a thread of its own, so only the gain itself tells of a failure.
	if got := units.Decibel(ch.Gain()); m.family == usrp && max(got-gain, gain-got) > coarsestStep {
		return 0, fmt.Errorf("set receive gain to %v: the radio is at %v instead", gain, got)
	}
	if err := setElements(ch, elements); err != nil {
		return 0, err
	}
	return units.Decibel(ch.Gain()), nil
}

// setHackRFRXGain fixes the receive gain by element: the driver's overall gain
// jumps by 8 dB, dips, and reads back what was asked. The amplifier is used only
// if it is named, and is left to the receiver because every stop turns it off.
func setHackRFRXGain(ch capi.Channel, path *Path, s sdr.Settings) (total units.Decibel, amp bool, err error) {
	named, err := requestedElements(path, s.RXElements)
	if err != nil {
		return 0, false, err
	}
	gain, err := requestedGain(s, Range[units.Decibel]{Max: 40 + 62, Step: 2}, 16+16)
	if err != nil {
		return 0, false, err
	}
	lna := Range[units.Decibel]{Max: 40, Step: 8}.floor(gain / 2)
	elements := map[string]units.Decibel{"LNA": lna, "VGA": gain - lna}
	maps.Copy(elements, named)
	total, amp = elements["LNA"]+elements["VGA"], elements["AMP"] > 0
	if amp {
		total += hackRFAmpGain
	}
	delete(elements, "AMP")
	return total, amp, setElements(ch, elements)
}
