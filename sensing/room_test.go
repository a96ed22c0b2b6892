package sensing

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/coexistd/coexistd/internal/signals"
	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/synth"
	"github.com/coexistd/coexistd/units"
)

// roomNoise leaves 8 bits room for a signal that is 40 dB above it.
const roomNoise units.DBFS = -45

// A room makes what one receiver hears of a headset and of advertisers, look by look.
type room struct {
	rate, center units.Hertz
	format       iq.Format
	// hard keys the transmitters on and off within a sample. Dirty gives them a
	// noise floor of their own, and the receiver an image 35 dB down.
	hard, dirty bool

	random  *rand.Rand
	noise   synth.Signal
	bursts  map[heard][]complex64
	samples []complex64
	block   iq.Block
	log     []string // of what the last look holds
}

// heard is a burst at a distance from the receiver's center.
type heard struct {
	signals.Burst
	offset units.Hertz
}

func newRoom(rate, center units.Hertz, format iq.Format) *room {
	random := synth.Seeded(uint64(rate + center))
	return &room{
		rate: rate, center: center, format: format, random: random,
		noise:  synth.Noise(random, 1<<18, roomNoise).AddTone(0, -35),
		bursts: map[heard][]complex64{},
	}
}

// quiet starts a look with nothing in it but the receiver's noise and DC offset.
func (r *room) quiet(length time.Duration) {
	r.samples, r.log = r.samples[:0], r.log[:0]
	for n := r.rate.Samples(length); len(r.samples) < n; {
		part := r.noise[r.random.IntN(len(r.noise)):]
		r.samples = append(r.samples, part[:min(len(part), n-len(r.samples))]...)
	}
}

// send adds a burst, with its power over the whole view's noise.
func (r *room) send(b signals.Burst, offset units.Hertz, at time.Duration, snr units.Decibel) {
	if max(offset, -offset) > (r.rate+b.Standard.Width())/2+3*units.MHz || at+b.Length < -10*µs {
		return
	}
	key := heard{b, offset}
	if r.bursts[key] == nil {
		r.bursts[key] = r.impaired(b.Samples(r.rate, offset))
	}
	signals.Mix(r.samples, r.bursts[key], int(at.Seconds()*float64(r.rate)), roomNoise.Add(snr))
	r.log = append(r.log, fmt.Sprintf("%v at %v and %v, from %v for %v", b.Standard, offset, snr, at, b.Length))
}

func (r *room) impaired(x []complex64) []complex64 {
	if r.hard {
		x = x[r.rate.Samples(3*µs) : len(x)-r.rate.Samples(3*µs)]
	}
	if r.dirty {
		const perMegahertz = -55
		synth.Signal(x).AddNoise(r.random, units.FromMeanSquare(float64(r.rate/units.MHz)).Add(perMegahertz))
		image := complex(math.Sqrt(units.Decibel(-35).Ratio()), 0)
		for i, s := range x {
			x[i] += complex64(image * cmplx.Conj(complex128(s)))
		}
	}
	return x
}

// bluetooth adds a headset that is on the air half the time, and six advertisers
// that send every 100 ms. Each packet is anything from 12 dB under the whole view's noise to 40 dB over it.
func (r *room) bluetooth() {
	const slot = 625 * µs
	length := r.rate.Duration(len(r.samples))
	send := func(standard signals.Standard, duration time.Duration, channel units.Hertz, at time.Duration) {
		seed := r.random.Uint64N(2)
		drift := 40 * units.KHz * units.Hertz(2*float64(seed)-1)
		r.send(signals.Burst{Standard: standard, Length: duration, Seed: seed}, channel+drift-r.center, at, units.Decibel(52*r.random.Float64()-12))
	}
	packets := [...]signals.Burst{
		{Standard: signals.Classic, Length: 68 * µs}, {Standard: signals.Classic, Length: 126 * µs}, {Standard: signals.Classic, Length: 126 * µs},
		{Standard: signals.Classic, Length: 366 * µs}, {Standard: signals.Classic, Length: 366 * µs}, {Standard: signals.EDR, Length: 390 * µs},
		{Standard: signals.EDR, Length: 390 * µs}, {Standard: signals.EDR, Length: 1500 * µs},
	}
	for at := -time.Duration(r.random.Int64N(int64(slot))) - 8*slot; at < length; at += slot {
		p := packets[r.random.IntN(len(packets))]
		send(p.Standard, p.Length, units.Hertz(2402+r.random.IntN(79))*units.MHz, at)
		at += p.Length / slot * slot
	}
	for range 6 {
		duration := 128*µs + 124*µs*time.Duration(r.random.IntN(3))
		at := time.Duration(r.random.Int64N(int64(100*time.Millisecond))) - 2*time.Millisecond
		for _, channel := range []units.Hertz{2402e6, 2426e6, 2480e6} {
			if at += duration + 200*µs; at < length {
				send(signals.LE1M, duration, channel, at)
			}
		}
	}
}

// encoded returns the look as the receiver delivers it.
func (r *room) encoded() iq.Block {
	r.block = iq.Block{Format: r.format, Data: slices.Grow(r.block.Data[:0], len(r.samples)*r.format.Size())[:len(r.samples)*r.format.Size()]}
	return iq.Encode(r.block, r.samples)
}

// listener returns a detector as the daemon has it, that has learned the room's noise.
func (r *room) listener(t testing.TB) *Detector {
	t.Helper()
	d, err := NewDetector(Config{SampleRate: r.rate, NoiseUncertainty: 1, Classify: true})
	if err != nil {
		t.Fatal(err)
	}
	for range 20 {
		r.quiet(2 * time.Millisecond)
		d.Finish(r.show(d, r.rate))
	}
	return d
}

// show gives a detector the look, and returns the band of some width in its middle.
func (r *room) show(d *Detector, width units.Hertz) units.Band {
	d.Begin(r.center)
	d.Add(r.encoded())
	return units.Band{Center: r.center, Width: width}
}

func (r *room) judge(d *Detector, width units.Hertz, owners Kinds) Verdict {
	return d.FinishFor(r.show(d, width), owners)
}
