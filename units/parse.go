package units

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// ParseHertz reads a frequency or a sample rate: "2437 MHz", "2.437GHz",
// "20 MS/s", "20M". A bare number is in hertz, as SDR tools take it.
func ParseHertz(text string) (Hertz, error) {
	q, err := split(text)
	if err != nil {
		return 0, err
	}
	// No radio is tuned in millihertz, so "mhz" is not ambiguous.
	prefix := strings.ToLower(q.unit)
	for _, base := range []string{"hz", "s/s", "sps", "sa/s"} {
		prefix = strings.TrimSuffix(prefix, base)
	}
	scale, ok := map[string]Hertz{"": 1, "k": KHz, "m": MHz, "g": GHz}[prefix]
	if !ok {
		return 0, q.wrongUnit("a frequency", "Hz, kHz, MHz, GHz or MS/s")
	}
	if scale == 1 {
		return Hertz(q.value), nil
	}
	// Scaling may spoil the 16th digit. Without it, 4.098904 GHz and 4098.904 MHz are the same number.
	exact, err := strconv.ParseFloat(strconv.FormatFloat(q.value*float64(scale), 'e', 14, 64), 64)
	return Hertz(exact), err
}

// ParseDecibel reads a gain or a loss: "25 dB".
func ParseDecibel(text string) (Decibel, error) {
	return parseScaled(text, "a gain or loss", "dB", map[string]Decibel{"db": 1})
}

// ParseDBFS reads a level relative to full scale: "-12 dBFS".
func ParseDBFS(text string) (DBFS, error) {
	return parseScaled(text, "a level", "dBFS", map[string]DBFS{"dbfs": 1})
}

// ParseMetre reads a distance: "3 m".
func ParseMetre(text string) (Metre, error) {
	return parseScaled(text, "a distance", "m, cm or km", map[string]Metre{"m": 1, "cm": 0.01, "km": 1000})
}

// ParseDBm reads a power: "-5 dBm", "-35 dBW" or "0.3 mW".
func ParseDBm(text string) (DBm, error) {
	q, err := split(text)
	if err != nil {
		return 0, err
	}
	return q.power()
}

// ParseTemperature reads an interference temperature, either in kelvin
// ("2.9e7 K") or as the power in the given bandwidth ("-55 dBm").
func ParseTemperature(text string, bandwidth Hertz) (Kelvin, error) {
	q, err := split(text)
	if err != nil {
		return 0, err
	}
	switch unit := strings.ToLower(q.unit); {
	case unit == "k" || unit == "kelvin":
		return Kelvin(q.value), nil
	case unit == "dbk":
		return finite(q, Kelvin(Decibel(q.value).Ratio()))
	case unit != "dbm" && !strings.HasSuffix(unit, "w"):
		return 0, q.wrongUnit("a temperature or power", "K or dBm")
	}
	power, err := q.power()
	if err != nil {
		return 0, err
	}
	return finite(q, power.Watts().Temperature(bandwidth))
}

// ParseDuration reads a time: "3.5 ms", "10s", "2 min" or Go's "1h30m".
func ParseDuration(text string) (time.Duration, error) {
	if d, err := time.ParseDuration(strings.TrimSpace(text)); err == nil {
		return d, nil
	}
	ns, err := parseScaled(text, "a time", "µs, ms, s, min or h", map[string]float64{
		"ns": 1, "us": 1e3, "ms": 1e6, "s": 1e9, "sec": 1e9, "m": 60e9, "min": 60e9, "h": 3600e9,
	})
	if math.Abs(ns) >= math.MaxInt64 {
		return 0, fmt.Errorf("%q is out of range", text)
	}
	return time.Duration(math.Round(ns)), err
}

// A quantity is a number and a unit as they were written.
type quantity struct {
	text  string
	value float64
	unit  string
}

var (
	// typography undoes what word processors and web pages do to quantities.
	typography = strings.NewReplacer(
		"\u2212", "-", "\u2010", "-", "\u2011", "-", "\u2012", "-", "\u2013", "-", "\uff0d", "-",
		"\u00a0", " ", "\u2009", " ", "\u202f", " ", "\u00b5", "u", "\u03bc", "u", "\u212a", "K")
	quantityPattern = regexp.MustCompile(`^([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*([A-Za-z/]*)$`)
	commaPattern    = regexp.MustCompile(`\d,\d`)
)

// largest is beyond any real quantity, and leaves room to scale and print one.
const largest = 1e100

func split(text string) (quantity, error) {
	clean := strings.TrimSpace(typography.Replace(text))
	if commaPattern.MatchString(clean) {
		return quantity{}, fmt.Errorf("%q is ambiguous: a comma may mark thousands or decimals; write a decimal point and no separators", text)
	}
	parts := quantityPattern.FindStringSubmatch(clean)
	if parts == nil {
		return quantity{}, fmt.Errorf("%q is not a number followed by a unit", text)
	}
	value, err := strconv.ParseFloat(parts[1], 64)
	if err != nil || math.Abs(value) > largest {
		return quantity{}, fmt.Errorf("%q is out of range", text)
	}
	return quantity{text, value, parts[2]}, nil
}

func parseScaled[T ~float64](text, what, hint string, scales map[string]T) (T, error) {
	q, err := split(text)
	if err != nil {
		return 0, err
	}
	scale, ok := scales[strings.ToLower(q.unit)]
	if !ok {
		return 0, q.wrongUnit(what, hint)
	}
	return finite(q, T(q.value)*scale)
}

func (q quantity) power() (DBm, error) {
	unit := strings.ToLower(q.unit)
	scale, linear := map[string]Watt{"w": 1, "mw": 1e-3, "uw": 1e-6, "nw": 1e-9, "pw": 1e-12}[unit]
	switch {
	case unit == "dbm":
		return DBm(q.value), nil
	case unit == "dbw":
		return DBm(q.value + 30), nil
	case !linear:
		return 0, q.wrongUnit("a power", "dBm or mW")
	case q.value <= 0:
		return 0, fmt.Errorf("%q: a power in watts must be above zero", q.text)
	}
	return finite(q, (Watt(q.value) * scale).DBm())
}

func (q quantity) wrongUnit(what, hint string) error {
	if q.unit == "" {
		return fmt.Errorf("%q has no unit: write %s in %s", q.text, what, hint)
	}
	return fmt.Errorf("%q has the wrong unit: write %s in %s", q.text, what, hint)
}

func finite[T ~float64](q quantity, value T) (T, error) {
	if math.IsInf(float64(value), 0) || math.IsNaN(float64(value)) {
		return 0, fmt.Errorf("%q is out of range", q.text)
	}
	return value, nil
}
