package sdr

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"github.com/coexistd/coexistd/units"
)

const table = `version = 1
driver = "hackrf"
serial = "abc123"
sample_rate = "20 MHz"
rx = [
  { center = "2400 MHz", gain = "20 dB", level = "-30 dBm" },
  { center = "2400 MHz", gain = "40 dB", level = "-48 dBm" },
  { center = "2500 MHz", gain = "40 dB", level = "-44 dBm" },
  { center = "2500 MHz", gain = "10 dB", level = "-17 dBm" },
  { center = "5800 MHz", gain = "30 dB", level = "-20 dBm" },
]
noise = [{ center = "2437 MHz", gain = "30 dB", level = "-45 dBFS" }]
tx = [
  { center = "2437 MHz", gain = "0 dB", level = "-31 dBm" },
  { center = "2437 MHz", gain = "20 dB", level = "-12 dBm" },
]
`

var comparer = cmp.AllowUnexported(Calibration{})

func load(t *testing.T, text string) (*Calibration, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "radio.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return LoadCalibration(path)
}

func mustLoad(t *testing.T, text string) *Calibration {
	t.Helper()
	c, err := load(t, text)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestLookUpsInterpolateWithinReach(t *testing.T) {
	c := mustLoad(t, table)
	for _, test := range []struct {
		mhz  units.Hertz
		gain units.Decibel
		want units.DBm // zero for no answer
	}{
		{2400, 20, -30}, {2400, 30, -39}, {2500, 30, -35}, {2425, 30, -38}, {5800, 30, -20},
		{2390, 40, -48}, {2510, 40, -44}, {2500, 10, -17}, {2400, 40.004, -48},
		{2380, 30, 0}, {2520, 30, 0}, {4000, 30, 0}, {2400, 41, 0}, {2450, 15, 0},
		{units.Hertz(math.NaN()), 30, 0}, {units.Hertz(math.Inf(1)), 30, 0}, {2400, units.Decibel(math.NaN()), 0},
	} {
		got, ok := c.RXFullScale(test.mhz*units.MHz, test.gain)
		if ok != (test.want != 0) || math.Abs(float64(got-test.want)) > 1e-9 {
			t.Errorf("RXFullScale(%g MHz, %v) = %v, %t; want %v", float64(test.mhz), test.gain, got, ok, test.want)
		}
	}
	for gain, want := range map[units.Decibel]units.DBm{-2: -33, 10: -21.5, 25: -7} {
		if got, ok := c.TXFullScale(2440*units.MHz, gain); !ok || got != want {
			t.Errorf("TXFullScale at %v = %v, %t; want %v", gain, got, ok, want)
		}
	}
	if got, ok := c.Noise(2437*units.MHz, 30); !ok || got != -45 {
		t.Errorf("Noise = %v, %t", got, ok)
	}
	if !c.Covers(2437*units.MHz) || c.Covers(2480*units.MHz) {
		t.Error("Covers must need every table")
	}
	c.TX, c.NoiseFloor = nil, nil
	if _, ok := c.TXFullScale(2480*units.MHz, 10); ok || !c.Covers(2480*units.MHz) {
		t.Error("a receive-only table must cover its centers, and have no TX figures")
	}
}

func TestCheckRefusesWhatTheTableCannotServe(t *testing.T) {
	c := mustLoad(t, table)
	for want, change := range map[string]func(*Info){
		"":                       func(r *Info) { r.Serial, r.SampleRate = "ABC123", r.SampleRate+1 },
		`serial "other"`:         func(r *Info) { r.Serial = "other" },
		`driver "uhd"`:           func(r *Info) { r.Driver = "uhd" },
		"runs at 10 MHz":         func(r *Info) { r.SampleRate /= 2 },
		"10 dB to 40 dB":         func(r *Info) { r.RXGain = 50 },
		"receive gain of 30 dB":  func(r *Info) { r.RXGain = 20 },
		"transmit gain of 0 dB ": func(r *Info) { r.TXGains = []units.Decibel{30, 40} },
	} {
		radio := Info{Driver: "hackrf", Serial: "abc123", SampleRate: 20 * units.MHz, RXGain: 30, TXGains: []units.Decibel{0, 47}}
		change(&radio)
		if err := c.Check(radio); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("Check = %v, want %q", err, want)
		}
	}
}

func TestSaveRoundTripsAndKeepsTheOldFileOnFailure(t *testing.T) {
	c := mustLoad(t, table)
	c.RX, c.Serial, c.Measured = sorted(c.RX), "a\"b'\n\x1b", time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	path := filepath.Join(t.TempDir(), "radio.toml")
	if err := c.Save(path); err != nil {
		t.Fatal(err)
	}
	broken := *c
	broken.TX = []CalibrationPoint[units.DBm]{{units.GHz, 0, units.DBm(math.NaN())}}
	if broken.Save(path) == nil || OnePoint(FullScale{}).Save(path) == nil {
		t.Error("saved what cannot be loaded")
	}
	got, err := LoadCalibration(path)
	if diff := cmp.Diff(c, got, comparer); err != nil || diff != "" {
		t.Error(err, diff)
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	typed := strings.NewReplacer("\n", "\r\n", " = 1", " =\u00a0'1'", `"-`, `"−`, "2400 MHz", "2.4GHz", "2437 MHz", "2437 mhz", "20 MHz", "20 MS/s").Replace(table)
	saved, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(typed)
	if diff := cmp.Diff(mustLoad(t, table), mustLoad(t, saved), comparer); err != nil || diff != "" {
		t.Error(err, diff)
	}
}

func TestBadFilesNameTheCause(t *testing.T) {
	for _, test := range [][3]string{
		{"version = 1", "version = 2\nnew = 1", `version "2"`},
		{"version = 1", "", "no version"},
		{`driver = "hackrf"`, "", "driver is missing"},
		{`sample_rate = "20 MHz"`, "", "sample_rate is missing"},
		{"serial", "cereal", `line 3: unknown key "cereal"`},
		{`"abc123"`, `"abc123`, "line 3"},
		{`"5800 MHz"`, `"5,800 MHz"`, `rx, point 5: center: "5,800 MHz" is ambiguous`},
		{`"5800 MHz"`, `5800`, "is its unit missing"},
		{`"-31 dBm"`, `-31`, `tx, point 1: level: "-31" has no unit`},
		{`"-45 dBFS"`, `"-45 dBm"`, "wrong unit"},
		{`"-31 dBm"`, `"31 dBm"`, "the power falls"},
		{`"-31 dBm"`, `"-3100 dBm"`, "within ±200"},
		{`"10 dB"`, `"40 dB"`, "point 3 is also at"},
		{"tx = [", "tx = [" + strings.Repeat(`{center="1G",gain="0dB",level="0dBm"},`, maxPoints), "limit of 4096"},
		{"tx = [", strings.Repeat("\n", maxCalibrationSize), "limit of 1 MiB"},
	} {
		if _, err := load(t, strings.Replace(table, test[0], test[1], 1)); err == nil || !strings.Contains(err.Error(), test[2]) {
			t.Errorf("got %v, want %q", err, test[2])
		}
	}
}

func FuzzCalibration(f *testing.F) {
	f.Add([]byte(table))
	f.Fuzz(func(t *testing.T, text []byte) {
		c, err := parseCalibration(text)
		if err != nil {
			return
		}
		for _, p := range c.TX {
			if level, ok := c.TXFullScale(p.Center, p.Gain); !ok || !(math.Abs(float64(level)) <= maxDecibels) {
				t.Errorf("the measured point %v reads %v, %t", p, level, ok)
			}
		}
	})
}
