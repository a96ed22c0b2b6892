package config

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/coexistd/coexistd/internal/bounds"
	"github.com/coexistd/coexistd/units"
)

var (
	center     = frequency(bounds.Center.Plausible)
	width      = frequency(bounds.Bandwidth.Plausible)
	decibel    = quantity(units.ParseDecibel)
	gain       = within(decibel, -100, 200)
	margin     = within(decibel, 0, 60)
	power      = plausible(quantity(units.ParseDBm), bounds.Power)
	level      = quantity(units.ParseDBFS)
	coordinate = plausible(quantity(units.ParseMetre), bounds.Coordinate)
	weight     = plausible(number, bounds.Weight)
	seed       = then(within(integer, 0, math.MaxInt64), func(n int64) (uint64, error) { return uint64(n), nil })
)

// quantity reads a number with its unit. A bare number goes to the parser too,
// which knows whether it will do and what to ask for if not.
func quantity[T any](parse func(string) (T, error)) reader[T] {
	return func(v *value) (T, error) {
		var none T
		if v.isNumber() {
			x, err := number(v)
			if err != nil {
				return none, err
			}
			return parse(strconv.FormatFloat(x, 'g', -1, 64))
		}
		if _, err := text(v); err != nil || len(v.text) > 80 {
			return none, v.mismatch("a number and its unit in quotes")
		}
		return parse(v.text)
	}
}

func plausible[T ~float64](read reader[T], q bounds.Quantity[T]) reader[T] {
	return within(read, q.Plausible.Least, q.Plausible.Most)
}

func frequency(r bounds.Range[units.Hertz]) reader[units.Hertz] {
	return quantity(func(written string) (units.Hertz, error) {
		f, err := units.ParseHertz(written)
		if err != nil || r.Holds(f) {
			return f, err
		}
		if _, notBare := strconv.ParseFloat(strings.TrimSpace(written), 64); notBare == nil && f > 0 && f < r.Least {
			return 0, fmt.Errorf("%s has no unit, so it means %v, which is implausible: write the unit, as in \"%g MHz\"", written, f, float64(f))
		}
		return 0, fmt.Errorf("%v is out of range: use %v to %v", f, r.Least, r.Most)
	})
}

// orZero also takes a plain 0, where that leaves the choice to the daemon.
func orZero[T any](read reader[T]) reader[T] {
	return func(v *value) (T, error) {
		if v.text == "0" {
			var zero T
			return zero, nil
		}
		return read(v)
	}
}

var loss = plausible(then(decibel, func(d units.Decibel) (units.Decibel, error) {
	if d < 0 {
		return 0, fmt.Errorf("%v would be a gain: write a loss as a positive figure, \"%v\"", d, -d)
	}
	return d, nil
}), bounds.Loss)

func duration(least, most time.Duration) reader[time.Duration] {
	return within(quantity(units.ParseDuration), least, most)
}

// temperature reads kelvin, or the power in a bandwidth.
func temperature(bandwidth units.Hertz) reader[units.Kelvin] {
	if bandwidth == 0 {
		// The bandwidth has a mistake of its own; any other lets this key be checked.
		bandwidth = units.MHz
	}
	return plausible(quantity(func(written string) (units.Kelvin, error) {
		return units.ParseTemperature(written, bandwidth)
	}), bounds.Limit)
}

func position(v *value) (units.Position, error) {
	if len(v.items) < 2 || len(v.items) > 3 {
		return units.Position{}, errors.New(`must be x, y and perhaps z, as in ["1 m", "2.5 m"]`)
	}
	xyz, err := list(coordinate, 3)(v)
	xyz = append(xyz, 0, 0, 0)
	return units.Position{X: xyz[0], Y: xyz[1], Z: xyz[2]}, err
}

var (
	size        = quantity(parseSize)
	sizePattern = regexp.MustCompile(`^(\d+\.?\d*)[\s\p{Zs}]*([a-z]*)$`)
)

func parseSize(written string) (int64, error) {
	parts := sizePattern.FindStringSubmatch(strings.ToLower(strings.TrimSpace(written)))
	if parts == nil {
		return 0, fmt.Errorf(`%q is not a size such as "64 MB" or "1.5 GiB", with no separators`, written)
	}
	count, _ := strconv.ParseFloat(parts[1], 64)
	scale, known := map[string]float64{
		"b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
	}[parts[2]]
	switch bytes := count * scale; {
	case count == 0:
		return 0, nil
	case !known:
		return 0, fmt.Errorf("%q needs a unit: write a size in kB, MB, GB, KiB, MiB or GiB", written)
	case bytes < 64e3 || bytes > 1e15:
		return 0, fmt.Errorf("%q is out of range: use 64 kB to 1000 TB, or 0 to keep nothing", written)
	default:
		return int64(bytes), nil
	}
}
