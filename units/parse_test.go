package units

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"
	"time"
)

func reads[T ~float64 | ~int64](t *testing.T, parse func(string) (T, error), want T, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if got, err := parse(text); err != nil || math.Abs(float64(got-want)) > 1e-13*math.Abs(float64(want)) {
			t.Errorf("%q reads as %v, %v; want %v", text, float64(got), err, float64(want))
		}
	}
}

func refuses[T ~float64 | ~int64](t *testing.T, parse func(string) (T, error), cause string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if got, err := parse(text); err == nil || !strings.Contains(err.Error(), cause) || !strings.Contains(err.Error(), strconv.Quote(text)) {
			t.Errorf("%q reads as %v, %v; want the text and %q", text, float64(got), err, cause)
		}
	}
}

func inMegahertz(text string) (Kelvin, error) { return ParseTemperature(text, MHz) }

func TestQuantitiesAsPeopleWriteThem(t *testing.T) {
	reads(t, ParseHertz, 2437*MHz, "2437 MHz", "2.437GHz", "2437 mhz", "2437e6", "2437M", " +2437000 kHz\t", "2437\u00a0MHz", "2437\u202fMHz")
	reads(t, ParseHertz, 20*MHz, "20 MS/s", "20Msps", "20 MSa/s", "20. MHz", ".02 GHz")
	reads(t, ParseDecibel, -3.5, "-3.5 dB", "\u22123.5dB", "\u20133.5 db")
	reads(t, ParseDBFS, -12, "-12 dBFS", "-12dbfs")
	reads(t, ParseDBm, -30, "-30 dBm", "-60 dBW", "0.001 mW", "1 \u00b5W", "1 \u03bcW", "1e-6 W", "1000 nW")
	reads(t, ParseMetre, 1.5, "1.5 m", "150cm", "0.0015 km")
	reads(t, ParseDuration, 3500*time.Microsecond, "3.5 ms", "3.5ms", "3500 \u00b5s", "0.0035 s")
	reads(t, ParseDuration, 90*time.Minute, "1h30m", "90 min", "1.5 h", " 1h30m ")
	reads(t, inMegahertz, 1000, "1000 K", "1e3 kelvin", "30 dBK", "1000 \u212a")
	reads(t, inMegahertz, 1e-9/(Boltzmann*1e6), "-60 dBm", "1 nW", "-90 dBW")
}

// Channels are matched by their centers, so every spelling must give the same bits.
func TestSpellingsOfAFrequencyAreEqual(t *testing.T) {
	for khz := 1; khz < 60_000_000; khz += 9973 {
		for _, text := range []string{fmt.Sprintf("%d.%06d GHz", khz/1e6, khz%1e6), fmt.Sprintf("%d.%03d MHz", khz/1000, khz%1000)} {
			if got, err := ParseHertz(text); err != nil || got != Hertz(khz)*KHz {
				t.Fatalf("%q reads as %f, %v", text, float64(got), err)
			}
		}
	}
}

func TestDoubtfulQuantitiesNameTheCause(t *testing.T) {
	refuses(t, ParseHertz, "ambiguous", "2,437 MHz", "2,437,000 kHz")
	refuses(t, ParseHertz, "not a number", "", "MHz", "NaN", "Inf Hz", "0x10 Hz", "2 437 MHz", "2.4.3 GHz", "--5")
	refuses(t, ParseHertz, "wrong unit", "20 dB", "20 ms", "20 MHzs")
	refuses(t, ParseHertz, "out of range", "1e999 Hz", "1e305 GHz")
	refuses(t, ParseDBm, "no unit", "-5")
	refuses(t, ParseDBm, "wrong unit", "-5 dB", "-5 dBFS")
	refuses(t, ParseDBm, "above zero", "0 mW", "-1 W")
	refuses(t, ParseDecibel, "no unit", "20")
	refuses(t, ParseDecibel, "wrong unit", "20 dBm")
	refuses(t, ParseDuration, "no unit", "10")
	refuses(t, ParseDuration, "out of range", "1e9 h")
	refuses(t, inMegahertz, "no unit", "290")
	refuses(t, inMegahertz, "wrong unit", "17 C")
	refuses(t, inMegahertz, "out of range", "1e5 dBm", "1e5 dBK")
}

// survives checks that what parse accepts is finite, and reads back from how it is printed.
func survives[T interface {
	~float64
	fmt.Stringer
}](t *testing.T, text string, parse func(string) (T, error), resolution float64) {
	t.Helper()
	value, err := parse(text)
	if err != nil {
		return
	}
	again, err := parse(value.String())
	if err != nil || !(math.Abs(float64(again-value)) <= resolution+1e-12*math.Abs(float64(value))) {
		t.Errorf("%q reads as %g, prints as %q, and reads back as %g, %v", text, float64(value), value, float64(again), err)
	}
}

func FuzzQuantities(f *testing.F) {
	for _, seed := range []string{"2.437GHz", "\u22125 dBm", "0.3 mW", "2,437 MHz", "1e308 dB", "1e302", "2.9e7 K", "1h30m", "3 km", "-12 dBFS"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		survives(t, text, ParseHertz, 1)
		survives(t, text, ParseDecibel, 0.01)
		survives(t, text, ParseDBm, 0.01)
		survives(t, text, ParseDBFS, 0.01)
		survives(t, text, ParseMetre, 0.01)
		if kelvin, err := inMegahertz(text); err == nil && (math.IsNaN(float64(kelvin)) || math.IsInf(float64(kelvin), 0)) {
			t.Errorf("%q reads as %v", text, kelvin)
		}
		if d, err := ParseDuration(text); err == nil && d < 0 && !strings.Contains(typography.Replace(text), "-") {
			t.Errorf("%q wraps around to %v", text, d)
		}
	})
}
