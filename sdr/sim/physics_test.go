package sim_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/stat"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/units"
)

func TestNoiseFloor(t *testing.T) {
	for profile, want := range map[sim.Profile]units.DBFS{sim.HackRF: -44, sim.USRP: -60} {
		scene := testScene()
		scene.Radios[0].Profile = profile
		r := newRig(t, scene)
		rx := r.open("a", 10*units.MHz)
		r.must(rx.Listen(home))
		samples := r.read(rx, 1<<16)
		near(t, string(profile)+" noise", units.FromMeanSquare(variance(samples)), want, 0.3)
		if spike := line(samples, 0) > variance(samples); spike != (profile == sim.HackRF) {
			t.Errorf("%s: DC spike is %v", profile, spike)
		}
	}
}

// A detector's false alarms depend on the spread of its energies, which for n
// Gaussian samples is 1/√n of their mean. No window of a whole period may
// reach the threshold for a false-alarm rate of 1e-7, at 5.2 σ.
func TestNoiseLooksGaussianToAnEnergyDetector(t *testing.T) {
	const n = 1024
	r := newRig(t, testScene())
	rx := r.open("a", 10*units.MHz)
	r.must(rx.Listen(home))
	var roots []float64 // the cube root of an energy is normal
	for range 1024 {
		roots = append(roots, math.Cbrt(meanSquare(r.read(rx, n))))
	}
	mean, sigma := stat.MeanStdDev(roots, nil)
	near(t, "spread over that of Gaussian noise", sigma/mean*3*math.Sqrt(n), 1, 0.07)
	near(t, "highest energy in σ", (slices.Max(roots)-mean)/sigma, 3.5, 1.2)
}

func TestPrimariesReadTheirPower(t *testing.T) {
	for _, c := range []struct {
		name          string
		profile       sim.Profile
		kind          sim.Kind
		offset, width units.Hertz
		power, want   units.DBm
	}{
		{"continuous", sim.USRP, sim.Continuous, 0, 800e3, -10, -60},
		{"narrowband", sim.USRP, sim.Narrowband, 200e3, 100e3, -10, -60},
		{"tone", sim.USRP, sim.Tone, -250e3, 0, -10, -60},
		{"half in band", sim.USRP, sim.Continuous, 500e3, 400e3, -10, -63.01},
		{"wider than the receiver", sim.USRP, sim.Continuous, 0, 20e6, -10, -73.01},
		{"in 8 bits", sim.HackRF, sim.Continuous, 0, 800e3, -20, -70},
		{"below one step of 8 bits", sim.HackRF, sim.Continuous, 0, 800e3, -44, -94},
	} {
		t.Run(c.name, func(t *testing.T) {
			scene := testScene()
			scene.Radios[0].Profile = c.profile
			scene.Primaries[0] = sim.Primary{Name: "pu", Kind: c.kind, Power: c.power, Band: units.Band{Center: home + c.offset, Width: c.width}}
			r := newRig(t, scene)
			rx := r.open("a", units.MHz)
			r.must(rx.Listen(home))
			noise := variance(r.read(rx, 1<<16))
			r.must(r.SetPrimary("pu", true))
			r.must(rx.Listen(home))
			near(t, "power", atConnector(rx, variance(r.read(rx, 1<<16))-noise), c.want, 0.1)
		})
	}
}

func TestPrimariesKeepToTheirBand(t *testing.T) {
	for _, kind := range []sim.Kind{sim.WiFi, sim.Narrowband, sim.Continuous, sim.Tone} {
		scene := testScene()
		scene.Primaries[0].Kind, scene.Primaries[0].Band = kind, units.Band{Center: home + 2.5e6, Width: 2.5e6}
		r := newRig(t, scene)
		r.must(r.SetPrimary("pu", true))
		rx := r.open("a", 10*units.MHz)
		r.must(rx.Listen(home))
		const n = 1 << 14
		bins := make([]complex128, n)
		for i, s := range r.read(rx, n) {
			bins[i] = complex128(s)
		}
		var inside, all float64
		for i, bin := range fourier.CoefficientsRadix2(bins) {
			power := math.Pow(cmplx.Abs(bin), 2)
			if all += power; i >= n/8 && i < 3*n/8 {
				inside += power
			}
		}
		near(t, string(kind)+": share within its band", inside/all, 1, 0.005)
	}
}

func TestWiFiComesInBursts(t *testing.T) {
	scene := testScene()
	scene.Primaries[0] = sim.Primary{
		Name: "pu", Kind: sim.WiFi, Power: 0, Band: units.Band{Center: home, Width: 20 * units.MHz},
		Schedule: []sim.Span{{From: 10 * ms, To: 110 * ms}},
	}
	r := newRig(t, scene)
	rx := r.open("a", units.MHz)
	r.must(rx.Listen(home))
	start := r.clock.Now() + rx.Info().Timing.Restart
	const step = 10
	var edges []int
	var within []complex64
	samples := r.read(rx, 120_000)
	for i := 0; i < len(samples); i += step {
		on := atConnector(rx, meanSquare(samples[i:i+step])) > -95
		if on != (len(edges)%2 == 1) {
			edges = append(edges, i)
		}
		if on {
			within = append(within, samples[i:i+step]...)
		}
	}
	near(t, "onset", start+units.MHz.Duration(edges[0]), 10*ms, step*us)
	near(t, "end", start+units.MHz.Duration(edges[len(edges)-1]), 110*ms-150*us, 160*us)
	near(t, "power in a twentieth of the band", atConnector(rx, meanSquare(within)), -63.01, 0.15)
	for i := 0; i+2 < len(edges); i += 2 {
		near(t, "burst in µs", edges[i+1]-edges[i], 1150, 850+2*step)
		near(t, "gap in µs", edges[i+2]-edges[i+1], 165, 135+2*step)
	}
}

func TestSamplesCrossTheAirUnchanged(t *testing.T) {
	r := newRig(t, testScene())
	tx, rx := r.open("a", units.MHz), r.open("b", units.MHz)
	r.key(tx, home, 0)
	r.must(rx.Listen(home))
	sent := gaussian(1, 60_000, level)
	clear(sent[5000:5100])
	// Restart and Latency are equal, so both streams start with the same sample.
	for part := range slices.Chunk(sent, 777) {
		r.must(tx.Write(part))
	}
	gain := complex(float32(math.Sqrt((units.DBm(-50).Sub(rx.Info().Nominal.RX) - units.Decibel(level)).Ratio())), 0)
	got := r.read(rx, len(sent))
	for i := range got {
		if cmplx.Abs(complex128(got[i]-gain*sent[i])) > 0.002 { // 6 σ of the noise
			t.Fatalf("sample %d is %v, want %v", i, got[i], gain*sent[i])
		}
	}
}

func TestOtherCentersAndRates(t *testing.T) {
	for _, c := range []struct {
		name           string
		txRate, rxRate units.Hertz
		// The transmitter is tuned to offset from the receiver, and sends a tone at baseband.
		offset, baseband units.Hertz
		heard            bool
	}{
		{"shifted up", 1e6, 1e6, 300e3, -100e3, true},
		{"shifted down", 1e6, 1e6, -410e3, 35e3, true},
		{"just out of band", 1e6, 1e6, 300e3, 210e3, false},
		{"far away", 1e6, 1e6, 25e6, 0, false},
		{"faster receiver", 1e6, 10e6, 3e6, 200e3, true},
		{"slower receiver", 2.5e6, 1e6, 0, -300e3, true},
		{"beyond a slower receiver", 2.5e6, 1e6, 0, 700e3, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := newRig(t, testScene())
			tx, rx := r.open("a", c.txRate), r.open("b", c.rxRate)
			r.key(tx, home+c.offset, 0)
			r.must(rx.Listen(home))
			r.must(tx.Write(tone(c.txRate.Samples(10*ms), float64(c.baseband/c.txRate), level)))
			got := r.read(rx, c.rxRate.Samples(9*ms))[c.rxRate.Samples(ms):]
			rest := meanSquare(got)
			if c.heard {
				power := line(got, float64((c.offset+c.baseband)/c.rxRate))
				near(t, "power", atConnector(rx, power), -50, 0.05)
				rest -= power
			}
			if power := atConnector(rx, rest); power > -94 {
				t.Errorf("noise, aliases and clicks come to %v", power)
			}
		})
	}
}

func TestPowersAdd(t *testing.T) {
	r := newRig(t, testScene())
	a, b, rx := r.open("a", units.MHz), r.open("b", units.MHz), r.open("c", units.MHz)
	r.key(a, home, -10)
	r.key(b, home, -10)
	r.must(r.SetPrimary("pu", true))
	r.must(rx.Listen(home))
	for seed := range uint64(10) {
		r.must(a.Write(gaussian(seed, 5000, level)))
		r.must(b.Write(gaussian(seed+10, 5000, level)))
	}
	near(t, "sum of three", atConnector(rx, meanSquare(r.read(rx, 50_000))), -60+4.77, 0.1)
}

func TestFullDuplexHearsItself(t *testing.T) {
	r := newRig(t, testScene())
	d := r.open("a", units.MHz)
	r.key(d, home, 0)
	r.must(d.Listen(home))
	r.must(d.Write(steady))
	near(t, "leakage", atConnector(d, meanSquare(r.read(d, len(steady)))), -60, 0.05)
}

func TestReceiverClipsUntilItsGainIsLowered(t *testing.T) {
	scene := testScene()
	scene.Radios[0].Profile = sim.HackRF
	scene.Primaries[0].Kind, scene.Primaries[0].Power = sim.Tone, 20
	scene.Primaries[0].Band.Center += 125 * units.KHz
	r := newRig(t, scene)
	r.must(r.SetPrimary("pu", true))
	rx := r.open("a", units.MHz)
	r.must(rx.Listen(home))
	near(t, "level 20 dB over full scale", units.FromMeanSquare(meanSquare(r.read(rx, 4096))), 1.5, 1.6)

	r.must(rx.Close())
	rx, err := r.Open("a", sdr.Settings{SampleRate: units.MHz, RXGain: new(units.Decibel(11))})
	r.must(err)
	r.must(rx.Listen(home))
	near(t, "gain", rx.Info().RXGain, 10, 0)
	near(t, "power", atConnector(rx, variance(r.read(rx, 4096))), -30, 0.1)
}
