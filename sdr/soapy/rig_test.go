//go:build cgo

package soapy_test

import (
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/soapy"
	"github.com/coexistd/coexistd/test/standin"
	"github.com/coexistd/coexistd/units"
)

const (
	home   = 2437 * units.MHz
	backup = 2462 * units.MHz
	rate   = 20 * units.MHz
	ms     = time.Millisecond
)

var homeBand = units.Band{Center: home, Width: 8 * units.MHz}

type maker = func(testing.TB, standin.Options) *standin.Radio

// eachModel runs a test on the HackRF and the USRP.
func eachModel(t *testing.T, test func(*testing.T, *standin.Radio)) {
	for name, radio := range map[string]maker{"HackRF": standin.HackRF, "USRP": standin.USRP} {
		t.Run(name, func(t *testing.T) { test(t, radio(t, standin.Options{}).Attach()) })
	}
}

func hackRF(t testing.TB) *standin.Radio { return standin.HackRF(t, standin.Options{}).Attach() }
func usrp(t testing.TB) *standin.Radio   { return standin.USRP(t, standin.Options{}).Attach() }

func unknown(t testing.TB, o standin.Options) *standin.Radio {
	o.Simple = true
	return standin.USRP(t, o)
}

func transceiver() sdr.Settings { return sdr.Settings{SampleRate: rate, Transmit: true} }

// A rig is an open radio whose calls must succeed, unless made on the Device itself.
type rig struct {
	sdr.Device
	t   testing.TB
	log *transcript
}

func open(t testing.TB, args string, s sdr.Settings) rig {
	t.Helper()
	log := new(transcript)
	device, err := soapy.Open(args, s, slog.New(slog.NewTextHandler(log, nil)))
	must(t, err)
	t.Cleanup(func() { _ = device.Close() }) // many tests break the radio
	return rig{device, t, log}
}

// A transcript collects a log, which drivers' threads may write at any time.
type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *transcript) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *transcript) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// wantFailure checks that err has the given words, and whether it invites another try.
func wantFailure(t *testing.T, err error, unusable bool, words string) {
	t.Helper()
	if err == nil || errors.Is(err, soapy.ErrUnusable) != unusable || !strings.Contains(err.Error(), words) {
		t.Errorf("got error %v, want one that says %q, with ErrUnusable %t", err, words, unusable)
	}
}

// eventually repeats a check that a busy host can spoil, many times in a row.
func eventually(t *testing.T, try func() error) {
	t.Helper()
	var err error
	for giveUp := standin.Now() + 30*time.Second; standin.Now() < giveUp; time.Sleep(20 * ms) {
		if err = try(); err == nil {
			return
		}
	}
	t.Error(err)
}

// signal is at -12 dBFS.
func (r rig) signal(length time.Duration) []complex64 {
	return slices.Repeat([]complex64{0.25}, r.Info().SampleRate.Samples(length))
}

// key starts a burst, with the lead queued.
func (r rig) key(center units.Hertz, gain units.Decibel) {
	r.t.Helper()
	must(r.t, r.Key(center, gain))
	must(r.t, r.Write(r.signal(r.Info().Timing.Lead)))
}

func (r rig) burst(center units.Hertz, gain units.Decibel) {
	r.t.Helper()
	r.key(center, gain)
	must(r.t, r.Drain())
}

// look listens, and returns the level of the first samples.
func (r rig) look(center units.Hertz) units.DBFS {
	r.t.Helper()
	must(r.t, r.Listen(center))
	return r.level(4096)
}

// level returns the power of n samples without their DC, and reads on through overflows.
func (r rig) level(n int) units.DBFS {
	r.t.Helper()
	samples := make([]complex64, n)
	for rest := samples; len(rest) > 0; {
		block, err := r.Read(len(rest))
		if !errors.Is(err, sdr.ErrOverflow) {
			must(r.t, err)
		}
		rest = rest[len(iq.Decode(rest, block)):]
	}
	var dc complex64
	for _, s := range samples {
		dc += s / complex(float32(n), 0)
	}
	var sum float64
	for _, s := range samples {
		s -= dc
		sum += float64(real(s)*real(s) + imag(s)*imag(s))
	}
	return units.FromMeanSquare(sum / float64(n))
}

// readUntil reads on, through samples and overflows, and returns the error
// that matches target or else the first other one.
func (r rig) readUntil(target error) error {
	for deadline := standin.Now() + 10*time.Second; standin.Now() < deadline; {
		if _, err := r.Read(1 << 20); errors.Is(err, target) || err != nil && !errors.Is(err, sdr.ErrOverflow) {
			return err
		}
	}
	return nil
}

func wantError(t *testing.T, err, target error) {
	t.Helper()
	if !errors.Is(err, target) {
		t.Errorf("got error %v, want %v", err, target)
	}
}

func near[T ~float64](t *testing.T, what string, got, want, tolerance T) {
	t.Helper()
	if within := got >= want-tolerance && got <= want+tolerance; !within {
		t.Errorf("%s is %v, want %v ± %g", what, got, want, float64(tolerance))
	}
}
