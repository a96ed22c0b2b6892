package sim_test

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/units"
)

const (
	home   = 2437 * units.MHz
	backup = 2462 * units.MHz
	ms     = time.Millisecond
	us     = time.Microsecond
	// level is that of the waveforms that tests send.
	level units.DBFS = -15
)

// testScene has 50 dB between any two places, and 1 MHz channels limited to -60 dBm.
func testScene() sim.Scene {
	limit := units.DBm(-60).Watts().Temperature(units.MHz)
	scene := sim.Scene{
		Seed:      1,
		PathLoss:  units.PathLoss{AtOneMetre: 50},
		Primaries: []sim.Primary{{Name: "pu", Band: units.Band{Center: home, Width: units.MHz}, Power: -10, Kind: sim.Continuous}},
		Channels: []sim.Channel{
			{Name: "home", Band: units.Band{Center: home, Width: units.MHz}, Limit: limit, Protected: []sim.Protected{{Name: "tv"}}},
			{Name: "backup", Band: units.Band{Center: backup, Width: units.MHz}, Limit: limit},
		},
		Reaction: 20 * ms,
	}
	for _, name := range []string{"a", "b", "c", "d"} {
		scene.Radios = append(scene.Radios, sim.Radio{Name: name, Profile: sim.USRP, MaxPower: 0})
	}
	return scene
}

// soloClock serves a test that works all the radios itself: to sleep is to move the time on.
type soloClock struct{ now time.Duration }

func (c *soloClock) Now() time.Duration    { return c.now }
func (c *soloClock) Sleep(d time.Duration) { c.now += d }

type rig struct {
	*sim.Air
	t     testing.TB
	clock *soloClock
}

func newRig(t testing.TB, scene sim.Scene) rig {
	t.Helper()
	r := rig{t: t, clock: new(soloClock)}
	var err error
	r.Air, err = sim.NewAir(scene, r.clock)
	r.must(err)
	return r
}

func (r rig) must(err error) {
	if err != nil {
		r.t.Helper()
		r.t.Fatal(err)
	}
}

func (r rig) wantError(err, want error) {
	r.t.Helper()
	if !errors.Is(err, want) {
		r.t.Fatalf("got error %v, want %v", err, want)
	}
}

func (r rig) open(name string, rate units.Hertz) sdr.Device {
	r.t.Helper()
	d, err := r.Open(name, sdr.Settings{SampleRate: rate, Transmit: true})
	r.must(err)
	return d
}

// meter reads the first radio.
func (r rig) meter() sim.Usage {
	r.t.Helper()
	usage, err := r.Referee().Meter("a")
	r.must(err)
	return usage
}

// read returns the next n samples.
func (r rig) read(d sdr.Device, n int) []complex64 {
	r.t.Helper()
	samples := make([]complex64, n)
	for rest := samples; len(rest) > 0; {
		block, err := d.Read(len(rest))
		r.must(err)
		rest = rest[len(iq.Decode(rest, block)):]
	}
	return samples
}

// key keys a USRP at the gain at which a waveform at level has the given power.
func (r rig) key(d sdr.Device, center units.Hertz, power units.DBm) {
	r.t.Helper()
	r.must(d.Key(center, power.Sub(d.Info().Nominal.TX)-units.Decibel(level)))
}

var steady = tone(1000, 0, level)

// send has keyed radios at 1 MS/s send steady together, and ends their bursts.
func (r rig) send(length time.Duration, radios ...sdr.Device) {
	r.t.Helper()
	for range length / ms {
		for _, d := range radios {
			r.must(d.Write(steady))
		}
	}
	for _, d := range radios {
		r.must(d.Drain())
	}
}

func gaussian(seed uint64, n int, power units.DBFS) []complex64 {
	random, sigma := rand.New(rand.NewPCG(seed, 0)), math.Sqrt(power.MeanSquare()/2)
	samples := make([]complex64, n)
	for i := range samples {
		samples[i] = complex64(complex(sigma*random.NormFloat64(), sigma*random.NormFloat64()))
	}
	return samples
}

func tone(n int, cyclesPerSample float64, power units.DBFS) []complex64 {
	samples, amplitude := make([]complex64, n), math.Sqrt(power.MeanSquare())
	for i := range samples {
		samples[i] = complex64(cmplx.Rect(amplitude, 2*math.Pi*cyclesPerSample*float64(i)))
	}
	return samples
}

func meanSquare(samples []complex64) float64 {
	var sum float64
	for _, s := range samples {
		sum += float64(real(s)*real(s) + imag(s)*imag(s))
	}
	return sum / float64(len(samples))
}

// line returns the mean square of the samples' component at one frequency.
func line(samples []complex64, cyclesPerSample float64) float64 {
	var sum complex128
	for i, s := range samples {
		sum += complex128(s) * cmplx.Rect(1, -2*math.Pi*cyclesPerSample*float64(i))
	}
	return math.Pow(cmplx.Abs(sum)/float64(len(samples)), 2)
}

// variance is the mean square without DC.
func variance(samples []complex64) float64 { return meanSquare(samples) - line(samples, 0) }

// atConnector turns a mean square that d delivered into its input power.
func atConnector(d sdr.Device, meanSquare float64) units.DBm {
	return units.FromMeanSquare(meanSquare).DBm(d.Info().Nominal.RX)
}

func near[T ~float64 | ~int64 | ~int](t testing.TB, what string, got, want, tolerance T) {
	t.Helper()
	if math.IsNaN(float64(got)) || got < want-tolerance || got > want+tolerance {
		t.Errorf("%s is %v, want %v ± %v", what, got, want, tolerance)
	}
}
