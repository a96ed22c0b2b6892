package calibrate

import (
	"context"
	"math"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/units"
)

const (
	low, high = 2412 * units.MHz, 2462 * units.MHz
	rate      = 8 * units.MHz
	// misled is how wrong the nominal figures are that a bench's radio reports,
	// so that only a real measurement finds the true ones.
	misled units.Decibel = 4
	// ownLoss is the simulator's loss from a radio's transmitter to its own receiver.
	ownLoss units.Decibel = 60
)

// A bench is a simulated radio, its instruments, and a person who does as told.
// It has a fixed source at each frequency; the cable's loss is that of attenuation.
type bench struct {
	*Session
	t           *testing.T
	clock       *clock.Virtual
	air         *sim.Air
	attenuation units.Decibel

	// answers are given to questions in turn, and then no.
	answers []bool
	said    strings.Builder
	// meter, if set, is what the person does in place of reading the meter.
	meter func(truth units.DBm) (units.DBm, bool, error)
	// radio is the one that was opened last.
	radio *spy
	keys  int
}

func newBench(t *testing.T, profile sim.Profile, source, maxPower units.DBm) *bench {
	b := &bench{t: t, clock: &clock.Virtual{}, attenuation: 20}
	scene := sim.Scene{Radios: []sim.Radio{{Name: "radio", Profile: profile, MaxPower: maxPower}}}
	for _, center := range []units.Hertz{low, high} {
		name := center.String()
		// The source's oscillator is 15 ppm off.
		scene.Primaries = append(scene.Primaries, sim.Primary{Name: name, Kind: sim.Tone, Band: units.Band{Center: center * (1 + 15e-6)}, Power: source})
		scene.Losses = append(scene.Losses, sim.Loss{From: name, To: "radio", Loss: b.attenuation})
		scene.Channels = append(scene.Channels, sim.Channel{Name: name, Band: units.Band{Center: center, Width: 2 * units.MHz}, Limit: 1e9})
	}
	var err error
	b.air, err = sim.NewAir(scene, b.clock)
	must(t, err)
	b.Session = &Session{Open: b.open, Settings: sdr.Settings{SampleRate: rate}, Operator: b, Path: filepath.Join(t.TempDir(), "radio.toml")}
	return b
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func near[T ~float64](t *testing.T, what string, got T, ok bool, want T, tolerance float64) {
	t.Helper()
	t.Logf("%s is off by %.3f dB", what, float64(got-want))
	if !ok || !(math.Abs(float64(got-want)) <= tolerance) {
		t.Errorf("%s is %v (%t), want %v", what, got, ok, want)
	}
}

// run runs f in virtual time, and has the referee check what was radiated.
func (b *bench) run(f func() error) (err error) {
	b.t.Helper()
	b.clock.Go(func() { err = f() })
	b.clock.Run()
	if verdict := b.air.Referee().Verdict(); verdict.Violations > 0 {
		b.t.Errorf("the referee objects: %+v", verdict)
	}
	return err
}

func (b *bench) saved() *sdr.Calibration {
	b.t.Helper()
	table, err := sdr.LoadCalibration(b.Path)
	must(b.t, err)
	return table
}

// truth returns the radio's real figures at a receive gain.
func (b *bench) truth(gain units.Decibel) sdr.Info {
	radio, err := b.air.Open("radio", sdr.Settings{SampleRate: rate, RXGain: &gain, Transmit: true})
	must(b.t, err)
	must(b.t, radio.Close())
	return radio.Info()
}

func (b *bench) Tell(text string) { b.said.WriteString(text + "\n") }

func (b *bench) Prepare(_ context.Context, step Step) error {
	b.Tell(step.Text)
	for _, center := range []units.Hertz{low, high} {
		if err := b.air.SetPrimary(center.String(), step.Tone == center); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) Confirm(_ context.Context, question string) (yes bool, _ error) {
	if b.Tell(question); b.radio != nil && b.radio.keyed {
		b.t.Errorf("the transmitter is on, with nobody feeding it, while asking %q", question)
	}
	if len(b.answers) > 0 {
		yes, b.answers = b.answers[0], b.answers[1:]
	}
	return yes, nil
}

func (b *bench) Meter() (units.DBm, bool, error) {
	usage, err := b.air.Referee().Meter("radio")
	if usage.Last != b.air.Referee().Verdict().Elapsed || usage.Underruns > 0 {
		b.t.Errorf("the meter is read without a steady tone: %+v", usage)
	}
	reading := usage.Power.Add(-b.attenuation)
	if b.meter != nil {
		return b.meter(reading)
	}
	return reading, true, err
}

func (b *bench) open(settings sdr.Settings) (sdr.Device, error) {
	radio, err := b.air.Open("radio", settings)
	b.radio = &spy{Device: radio, bench: b}
	return b.radio, err
}

// A spy misreports its nominal figures, and knows whether it is keyed.
type spy struct {
	sdr.Device
	bench    *bench
	keyed    bool
	keyedAt  time.Duration
	writeErr error
}

func (s *spy) Info() sdr.Info {
	info := s.Device.Info()
	info.Nominal = sdr.FullScale{RX: info.Nominal.RX.Add(misled), TX: info.Nominal.TX.Add(-misled)}
	return info
}

func (s *spy) Key(center units.Hertz, gain units.Decibel) error {
	s.keyed, s.keyedAt = true, s.bench.clock.Now()
	s.bench.keys++
	return s.Device.Key(center, gain)
}

func (s *spy) Write(samples []complex64) error {
	if s.writeErr != nil {
		return s.writeErr
	}
	return s.Device.Write(samples)
}

func (s *spy) Mute() error {
	s.keyed = false
	return s.Device.Mute()
}

func (s *spy) Close() error {
	if s.keyed {
		s.bench.t.Error("the radio was left keyed until it was closed")
	}
	return s.Device.Close()
}
