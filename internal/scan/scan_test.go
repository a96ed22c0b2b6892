package scan

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/internal/signals"
	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

const mhz = units.MHz

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// onAir opens a radio that receives the primaries at their full power.
func onAir(t *testing.T, profile sim.Profile, rate units.Hertz, primaries ...sim.Primary) (sdr.Device, *clock.Virtual) {
	t.Helper()
	scene, v := sim.Scene{Radios: []sim.Radio{{Name: "radio", Profile: profile}}}, &clock.Virtual{}
	for _, p := range primaries {
		if p.Name = p.Band.String(); p.Schedule == nil {
			p.Schedule = []sim.Span{{To: sim.Forever}}
		}
		scene.Primaries, scene.Losses = append(scene.Primaries, p), append(scene.Losses, sim.Loss{From: p.Name, To: "radio"})
	}
	air, err := sim.NewAir(scene, v)
	must(t, err)
	radio, err := air.Open("radio", sdr.Settings{SampleRate: rate})
	must(t, err)
	t.Cleanup(func() { must(t, radio.Close()) })
	return radio, v
}

// run scans in virtual time; a duration of 1 ns is one sweep.
func run(ctx context.Context, t *testing.T, radio sdr.Device, v *clock.Virtual, c Config, duration time.Duration) (report Report, rows []Row, err error) {
	t.Helper()
	scanner, err := New(radio, c)
	must(t, err)
	v.Go(func() {
		err = scanner.Run(ctx, v, duration, time.Second, func(row Row) error {
			rows = append(rows, row)
			return nil
		})
	})
	v.Run()
	return scanner.Report(), rows, err
}

func TestEveryBinIsMeasuredOnceInTheFlatPart(t *testing.T) {
	for _, rate := range []units.Hertz{2.048e6, 20e6, 56e6} {
		for _, span := range []units.Band{ISM, between(2400*mhz, 2400.01*mhz), between(5900*mhz, 6000*mhz), between(70*mhz, 101*mhz)} {
			radio := sdr.Info{SampleRate: rate, Tuning: between(70*mhz, 6000*mhz)}
			p, err := newPlan(radio, span, 100*units.KHz)
			must(t, err)
			measured := make([]int, p.bins)
			for _, h := range p.hops {
				for _, s := range h.slices {
					for bin := s.from; bin < s.to; bin++ {
						measured[bin]++
						if off := math.Abs(float64((p.band(slice{bin, bin + 1}).Center - h.center) / rate)); off < 0.09 || off > 0.3 || h.center > 6000*mhz {
							t.Fatalf("%v, %v: bin %d is %.3f of the rate from a hop at %v", rate, span, bin, off, h.center)
						}
					}
				}
			}
			if slices.Min(measured) != 1 || slices.Max(measured) != 1 || p.step > 100*units.KHz || p.band(slice{0, p.bins}).High() < span.High() {
				t.Errorf("%v, %v: bins of %v are measured %d to %d times", rate, span, p.step, slices.Min(measured), slices.Max(measured))
			}
		}
	}
}

func TestAScanReadsTruePowersAtTrueFrequencies(t *testing.T) {
	wide := sim.Primary{Kind: sim.Continuous, Band: units.Band{Center: 2412 * mhz, Width: 18 * mhz}, Power: -70}
	tone := sim.Primary{Kind: sim.Tone, Band: units.Band{Center: 2433.3 * mhz}, Power: -75}
	span := between(2400*mhz, 2450*mhz)
	for _, profile := range []sim.Profile{sim.HackRF, sim.USRP} {
		radio, v := onAir(t, profile, 10*mhz, wide, tone)
		report, rows, err := run(t.Context(), t, radio, v, Config{Range: span, Bin: 100 * units.KHz, Dwell: 4 * time.Millisecond, Channels: []Channel{
			{Name: "wide", Band: between(2402*mhz, 2422*mhz)},
			{Name: "tone", Band: between(2430*mhz, 2435*mhz)},
			{Name: "quiet", Band: between(2436*mhz, 2450*mhz)},
		}}, 1)
		must(t, err)
		for i, p := range []sim.Primary{wide, tone} {
			c := report.Channels[i]
			signal := (c.Temperature.Power(c.Width) - report.Channels[2].Temperature.Power(c.Width)).DBm()
			t.Logf("%s, %s: off by %.3f dB", profile, c.Name, float64(signal-p.Power))
			if math.Abs(float64(signal-p.Power)) > 0.2 || c.Occupancy != 1 {
				t.Errorf("%s: %+v has a signal of %v, want %v", profile, c, signal, p.Power)
			}
		}
		if quiet := report.Channels[2]; quiet.Occupancy != 0 || math.Abs(float64(quiet.Power-quiet.Noise)) > 0.2 || !report.Estimated {
			t.Errorf("%s: %+v", profile, report)
		}

		// A HackRF's DC spike is 30 dB above a bin's noise: none of it may show.
		row := rows[0]
		bin := func(f units.Hertz) int { return int((f - row.Low) / row.Step) }
		above := row.Powers[bin(2425*mhz):]
		if got := bin(2425*mhz) + slices.Index(above, slices.Max(above)); got != bin(tone.Band.Center) {
			t.Errorf("%s: the tone is in bin %d, want %d", profile, got, bin(tone.Band.Center))
		}
		for _, flat := range [][]units.DBm{row.Powers[bin(2436*mhz):], row.Powers[bin(2404*mhz):bin(2420*mhz)]} {
			if ripple := slices.Max(flat).Sub(slices.Min(flat)); ripple > 2.5 {
				t.Errorf("%s: a flat stretch ripples by %v", profile, ripple)
			}
		}
	}
}

// A room is a radio that hears the same loop at every tuning.
type room struct {
	sdr.Device
	loop []complex64
	at   int
}

func (r *room) Read(limit int) (iq.Block, error) {
	samples := r.loop[r.at:min(len(r.loop), r.at+limit)]
	r.at = (r.at + len(samples)) % len(r.loop)
	return iq.View(samples), nil
}

func TestAScanSaysWhoUsesEachChannel(t *testing.T) {
	const rate, center = 20 * mhz, 2440 * mhz
	radio, v := onAir(t, sim.USRP, rate)
	random, loop := rand.New(rand.NewPCG(1, 2)), make([]complex64, rate.Samples(5*time.Millisecond))
	for i := range loop {
		loop[i] = complex64(complex(random.NormFloat64()/300, random.NormFloat64()/300))
	}
	signals.Mix(loop, signals.Burst{Standard: signals.OFDM, Length: 500 * time.Microsecond}.Samples(rate, -10*mhz), 5000, -25)
	signals.Mix(loop, signals.Burst{Standard: signals.LE1M, Length: 250 * time.Microsecond}.Samples(rate, 4*mhz), 50000, -30)
	report, _, err := run(t.Context(), t, &room{Device: radio, loop: loop}, v, Config{
		Range: units.Band{Center: center, Width: rate}, Recorded: []units.Hertz{center}, Bin: 100 * units.KHz, Dwell: 20 * time.Millisecond,
		Channels: []Channel{{Band: between(2431*mhz, 2437*mhz)}, {Band: between(2443*mhz, 2445*mhz)}, {Band: between(2447*mhz, 2449*mhz)}},
	}, 1)
	must(t, err)
	for i, want := range [][]KindShare{{{sensing.WiFi, 0.1}}, {{sensing.Bluetooth, 0.05}}, {}} {
		if got := report.Channels[i].Kinds; !slices.EqualFunc(got, want, func(a, b KindShare) bool {
			return a.Kind == b.Kind && math.Abs(a.AirTime-b.AirTime) < 0.015
		}) {
			t.Errorf("channel %d: got %v, want %v", i, got, want)
		}
	}
}

func TestRowsAreASecondApartAndOccupancyIsAShareOfTime(t *testing.T) {
	band := units.Band{Center: 2437 * mhz, Width: 100 * units.KHz}
	radio, v := onAir(t, sim.USRP, 200*units.KHz, sim.Primary{Kind: sim.Continuous, Band: band, Power: -80, Schedule: []sim.Span{{From: time.Second, To: 2 * time.Second}}})
	report, rows, err := run(t.Context(), t, radio, v, Config{
		Range: band, Bin: 10 * units.KHz, Dwell: time.Millisecond, Channels: []Channel{{Band: band}},
		Calibration: sdr.OnePoint(sdr.FullScale{RX: radio.Info().Nominal.RX + 10}),
	}, 2500*time.Millisecond)
	must(t, err)
	if c := report.Channels[0]; math.Abs(c.Occupancy-0.4) > 0.03 || math.Abs(float64(c.Power+74)) > 0.4 || report.Estimated {
		t.Errorf("a signal that is on for 40%% of the time, calibrated to -70 dBm: %+v", report)
	}
	var csv strings.Builder
	for _, row := range rows {
		csv.Write(row.CSV(time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)))
	}
	line := `, 2436950000, 2437050000, 3125\.00, \d+(, -\d+\.\d\d){32}\n`
	if !regexp.MustCompile(`^2026-01-02, 03:04:05` + line + `2026-01-02, 03:04:06` + line + `2026-01-02, 03:04:07` + line + `$`).MatchString(csv.String()) {
		t.Errorf("the CSV is\n%s", &csv)
	}
}

// A slow starter is 6 dB too quiet for 3 ms after each Listen.
type slowStarter struct {
	sdr.Device
	left int
}

func (s *slowStarter) Listen(center units.Hertz) error {
	s.left = s.Info().SampleRate.Samples(3 * time.Millisecond)
	return s.Device.Listen(center)
}

func (s *slowStarter) Read(limit int) (iq.Block, error) {
	block, err := s.Device.Read(limit)
	samples := iq.Decode(make([]complex64, block.Len()), block)
	for i := 0; i < len(samples) && s.left > 0; i, s.left = i+1, s.left-1 {
		samples[i] /= 2
	}
	return iq.View(samples), err
}

func TestAReceiversStartIsNotTakenForItsFloor(t *testing.T) {
	radio, v := onAir(t, sim.USRP, 2*mhz)
	span := between(2400*mhz, 2402*mhz)
	report, _, err := run(t.Context(), t, &slowStarter{Device: radio}, v, Config{Range: span, Bin: mhz, Dwell: 10 * time.Millisecond, Channels: []Channel{{Band: span}}}, 1)
	if err != nil || report.Channels[0].Occupancy != 0 {
		t.Errorf("%+v, %v", report, err)
	}
}

// A flaky radio asks before each Read whether it should fail.
type flaky struct {
	sdr.Device
	reads int
	fail  func(read int) error
}

func (f *flaky) Read(limit int) (iq.Block, error) {
	f.reads++
	if err := f.fail(f.reads); err != nil {
		return iq.Block{}, err
	}
	return f.Device.Read(limit)
}

func TestFaultsAndStopsKeepTheWholeSweeps(t *testing.T) {
	for want, fail := range map[string]func(read int, cancel func()) error{
		"": func(read int, cancel func()) error {
			if read == 500 {
				cancel()
			}
			return map[int]error{3: sdr.ErrOverflow, 4: sdr.ErrOverflow}[read]
		},
		"timed out":        func(read int, _ func()) error { return map[bool]error{true: sdr.ErrTimeout}[read > 500] },
		"does not keep up": func(read int, _ func()) error { return map[bool]error{true: sdr.ErrOverflow}[read > 500] },
	} {
		radio, v := onAir(t, sim.USRP, mhz)
		ctx, cancel := context.WithCancel(t.Context())
		span := between(2400*mhz, 2401*mhz)
		report, rows, err := run(ctx, t, &flaky{Device: radio, fail: func(read int) error { return fail(read, cancel) }}, v,
			Config{Range: span, Bin: mhz, Dwell: 1, Channels: []Channel{{Band: span}}}, 0)
		cancel()
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
		if len(rows) == 0 || report.Sweeps == 0 || report.Channels[0].Occupancy != 0 || errors.Is(err, sdr.ErrTimeout) != (report.Overflows == 0) {
			t.Errorf("%q: %d rows and %+v", want, len(rows), report)
		}
	}
}

func TestImpossibleScansAreRefused(t *testing.T) {
	radio, _ := onAir(t, sim.USRP, 10*mhz)
	for want, change := range map[string]func(*Config){
		"the radio tunes":  func(c *Config) { c.Range = between(10*mhz, 20*mhz) },
		"must rise":        func(c *Config) { c.Range.Width = -1 },
		"too fine":         func(c *Config) { c.Bin = 0 },
		"limit of 1048576": func(c *Config) { c.Range, c.Bin = between(100*mhz, 5000*mhz), 1000 },
		"not inside":       func(c *Config) { c.Channels = []Channel{{Band: between(mhz, 2*mhz)}} },
		"dwell":            func(c *Config) { c.Dwell = 0 },
		"another radio":    func(c *Config) { c.Calibration = &sdr.Calibration{Driver: "hackrf"} },
	} {
		c := Config{Range: ISM, Bin: 100 * units.KHz, Dwell: time.Millisecond}
		change(&c)
		if _, err := New(radio, c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestTile(t *testing.T) {
	for _, test := range []struct {
		span  units.Band
		width units.Hertz
		count int
		last  units.Band
	}{
		{ISM, 0, 13, between(2462*mhz, 2482*mhz)},
		{ISM, 20 * mhz, 5, between(2480*mhz, 2483.5*mhz)},
		{between(88*mhz, 108*mhz), 0, 20, between(107*mhz, 108*mhz)},
	} {
		if got, err := Tile(test.span, test.width); err != nil || len(got) != test.count || got[len(got)-1].Band != test.last {
			t.Errorf("Tile(%v, %v) = %v, %v", test.span, test.width, got, err)
		}
	}
	for _, width := range []units.Hertz{1, -mhz} {
		if _, err := Tile(ISM, width); err == nil {
			t.Errorf("channels of %v were accepted", width)
		}
	}
}
