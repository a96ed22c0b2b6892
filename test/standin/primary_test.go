//go:build cgo

package standin_test

import (
	"errors"
	"log/slog"
	"math"
	"math/cmplx"
	"testing"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/soapy"
	"github.com/coexistd/coexistd/test/standin"
	"github.com/coexistd/coexistd/units"
)

const (
	center = 2437 * units.MHz
	rate   = 2 * units.MHz
	ms     = time.Millisecond
)

// A burst is a run of samples well above the noise.
type burst struct {
	first   int
	samples []complex64
}

// hear listens without a break for 60 ms, and returns the bursts that it holds whole.
func hear(t *testing.T, radio *standin.Radio) []burst {
	t.Helper()
	device, err := soapy.Open(radio.Args(), sdr.Settings{SampleRate: rate}, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = device.Close() }()
	if err := device.Listen(center); err != nil {
		t.Fatal(err)
	}
	samples := make([]complex64, rate.Samples(60*ms))
	for rest := samples; len(rest) > 0; {
		block, err := device.Read(len(rest))
		if errors.Is(err, sdr.ErrOverflow) {
			rest = samples
		} else if err != nil {
			t.Fatal(err)
		}
		rest = rest[len(iq.Decode(rest, block)):]
	}
	var bursts []burst
	first, last := 0, 0
	for i, x := range samples {
		if cmplx.Abs(complex128(x)) < 0.05 {
			continue
		}
		if i-last > 100 {
			if first > 100 {
				bursts = append(bursts, burst{first, samples[first : last+1]})
			}
			first = i
		}
		last = i
	}
	if len(bursts) < 3 {
		t.Fatalf("heard %d bursts", len(bursts))
	}
	return bursts
}

func TestBeacons(t *testing.T) {
	radio := standin.HackRF(t, standin.Options{Noise: -110}).Attach()
	pu := radio.StartBeacons(units.Band{Center: center, Width: rate}, -56, 300*time.Microsecond, standin.Rhythm{Every: 10 * ms, Jitter: 2 * ms})
	bursts := hear(t, radio)
	// Only the right bursts of the jittered series have the spacing of those heard.
	matches := func(k int) bool {
		for i, b := range bursts {
			if apart := rate.Samples(pu.Burst(k+i) - pu.Burst(k)); math.Abs(float64(b.first-bursts[0].first-apart)) > 3 {
				return false
			}
			if len(b.samples) < 597 || len(b.samples) > 601 {
				t.Fatalf("a beacon has %d samples, want 600", len(b.samples))
			}
		}
		return true
	}
	found := 0
	for k := 0; pu.Burst(k) < standin.Now(); k++ {
		if matches(k) {
			found++
		}
	}
	if found != 1 {
		t.Errorf("the beacons fit the series in %d places, want 1", found)
	}
}

func TestClip(t *testing.T) {
	tone := standin.Clip{Samples: make([]complex64, 5000), Rate: 5 * units.MHz}
	for i := range tone.Samples {
		tone.Samples[i] = complex64(cmplx.Rect(7, 2*math.Pi*float64(i)*0.2/5))
	}
	radio := standin.HackRF(t, standin.Options{Noise: -110}).Attach()
	radio.StartClip(tone, center+300*units.KHz, -56, standin.Rhythm{Every: 10 * ms})
	// This tone is outside the radio's band, and must not alias into it.
	radio.StartClip(tone, center+2*units.MHz, -70, standin.Rhythm{Every: 3 * ms})
	for _, b := range hear(t, radio) {
		var turn complex128
		for i := 1; i < len(b.samples); i++ {
			turn += complex128(b.samples[i]) * cmplx.Conj(complex128(b.samples[i-1]))
		}
		offset := units.Hertz(cmplx.Phase(turn)/(2*math.Pi)) * rate
		level := units.FromMeanSquare(cmplx.Abs(turn) / float64(len(b.samples)))
		if n := len(b.samples); n < 1995 || n > 2001 || math.Abs(float64(offset)-500e3) > 2e3 || math.Abs(float64(level)+6) > 0.2 {
			t.Errorf("heard %d samples at %v and %v, want 2000 at 500 kHz and -6 dBFS", n, offset, level)
		}
	}
}
