// Package bounds owns the ranges of the figures that plans are made from.
//
// Each quantity has one range that the solver can work in, within which no
// product overflows or vanishes; messages and problem files are held to it.
// What a person writes in a config is held to a plausible part of that range,
// which catches a slip of sign or unit and no unusual radio.
package bounds

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/coexistd/coexistd/units"
)

// A Range includes its ends.
type Range[T ~float64] struct{ Least, Most T }

// Holds is false for NaN.
func (r Range[T]) Holds(x T) bool { return x >= r.Least && x <= r.Most }

// Check names the field if x is out of range.
func (r Range[T]) Check(field string, x T) error {
	if r.Holds(x) {
		return nil
	}
	return fmt.Errorf("%s: %g is not between %g and %g", field, float64(x), float64(r.Least), float64(r.Most))
}

// A Quantity is the range that can be worked with, and the part of it that a config may state.
type Quantity[T ~float64] struct {
	Range[T]
	Plausible Range[T]
}

func quantity[T ~float64](least, leastPlausible, mostPlausible, most T) Quantity[T] {
	return Quantity[T]{Range[T]{least, most}, Range[T]{leastPlausible, mostPlausible}}
}

// The quantities.
var (
	Center     = quantity(0, 100*units.KHz, 300*units.GHz, 1e15)
	Bandwidth  = quantity(1, units.KHz, 2*units.GHz, 1e15)
	Power      = quantity[units.DBm](-300, -200, 100, 300)
	Loss       = quantity[units.Decibel](-200, 0, 400, 1000)
	SINR       = quantity[units.Decibel](-200, -50, 100, 200)
	Limit      = quantity[units.Kelvin](1e-9, 1e-3, 1e24, 1e40)
	Noise      = quantity[units.Kelvin](0, 1e-3, 1e24, 1e40)
	Coordinate = quantity[units.Metre](-1e9, -1e7, 1e7, 1e9)
	Weight     = quantity(1e-6, 1e-6, 1e6, 1e6)
	MoveMargin = quantity[float64](0, 0, 1, 1)
)

// The most that a zone, or a problem, may hold.
const (
	Links    = 2000
	Channels = 64
	// Protected counts the receivers on all channels together.
	Protected = 1024
	// Levels counts the powers of one link.
	Levels = 4096
	// Options counts the levels of all links on all channels.
	Options = 1 << 23
	// NameBytes bounds what anything is called.
	NameBytes = 256
)

// CheckName names the field unless it holds a name that is safe to print.
func CheckName(field, name string) error {
	if name == "" {
		return fmt.Errorf("%s is empty", field)
	}
	return CheckText(field, name, NameBytes)
}

// CheckText names the field unless its text is safe to print, and no longer than most bytes.
func CheckText(field, text string, most int) error {
	switch {
	case len(text) > most:
		return fmt.Errorf("%s is longer than %d bytes", field, most)
	case strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) }):
		return fmt.Errorf("%s holds a character that does not print", field)
	}
	return nil
}
