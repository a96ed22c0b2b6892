package iqfile

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

// A handClock moves only when it is slept on.
type handClock struct{ now time.Duration }

func (c *handClock) Now() time.Duration    { return c.now }
func (c *handClock) Sleep(d time.Duration) { c.now += d }

func replay(t *testing.T, path string, hints Hints, loop bool) (sdr.Device, *handClock) {
	t.Helper()
	clock := &handClock{}
	radio, err := OpenDevice(path, hints, clock, loop)
	must(t, err)
	t.Cleanup(func() { must(t, errors.Join(radio.Close(), radio.Close())) })
	return radio, clock
}

func look(t *testing.T, radio sdr.Device, center units.Hertz, n int) (samples []complex64) {
	t.Helper()
	must(t, radio.Listen(center))
	for len(samples) < n {
		block, err := radio.Read(n - len(samples))
		must(t, err)
		samples = append(samples, iq.Decode(make([]complex64, block.Len()), block)...)
	}
	return samples
}

// The looks are half the file's length and one length apart, and two channels take
// turns: a replay that followed the clock, or had one position, would show each half.
func TestLooksWalkThroughAShortRecordingInRealTime(t *testing.T) {
	want := ramp(16000)
	radio, clock := replay(t, files(t, "a.cs8", string(store(want, "i8", le))), Hints{Rate: 10e6}, true)
	heard := map[units.Hertz][]complex64{}
	for range 4 {
		for _, center := range []units.Hertz{2412e6, 5800e6} {
			heard[center] = append(heard[center], look(t, radio, center, 8000)...)
			clock.Sleep(800 * time.Microsecond)
		}
	}
	for center, got := range heard {
		if !slices.Equal(got, slices.Concat(want, want)) {
			t.Errorf("%v did not hear the recording twice over", center)
		}
	}
	if clock.now != 8*1600*time.Microsecond {
		t.Errorf("the looks and pauses took %v", clock.now)
	}
}

func TestListeningOffCenterShiftsTheSpectrum(t *testing.T) {
	tone := func(cycles float64, i int) complex128 { return cmplx.Rect(0.25, 2*math.Pi*cycles*float64(i)) }
	recorded := make([]complex64, 5000)
	for i := range recorded {
		recorded[i] = complex64(tone(0.3, i) + 0.1 - 0.2i) // a carrier at 2440 MHz, and a DC spike
	}
	radio, _ := replay(t, files(t, "a_2437MHz_10Msps.cf32", string(store(recorded, "f32", le))), Hints{Rate: 20e6}, true)
	if info := radio.Info(); info.SampleRate != 10e6 || info.Tuning != (units.Band{Center: 2437e6, Width: 10e6}) {
		t.Errorf("%+v", info)
	}
	for i, got := range look(t, radio, 2439.123e6, 12000) {
		if want := tone(0.0877, i); cmplx.Abs(complex128(got)-want) > 3e-3 {
			t.Fatalf("sample %d is %v, want %v", i, got, want)
		}
	}
	if err := radio.Listen(2462e6); err == nil || !strings.Contains(err.Error(), "covers 2432 MHz to 2442 MHz") {
		t.Errorf("Listen outside the recording: %v", err)
	}
	if _, err := radio.Read(1); !errors.Is(err, sdr.ErrNotListening) {
		t.Errorf("Read after a failed Listen: %v", err)
	}
}

func TestASweepPlaysTheCapturesAtTheCenterAndEnds(t *testing.T) {
	want := ramp(300)
	captures := `{"core:frequency": 2412e6}, {"core:sample_start": 100, "core:frequency": 2462e6}, {"core:sample_start": 200, "core:frequency": 2412e6}`
	radio, _ := replay(t, files(t, "a.sigmf-meta", metaText(ci8, captures), "a.sigmf-data", string(store(want, "i8", le))), Hints{}, false)
	must(t, radio.Listen(2412e6))
	if got, err := drain(radio.Read); err != nil || !slices.Equal(got, slices.Concat(want[:100], want[200:])) {
		t.Errorf("%d samples, %v", len(got), err)
	}
	if radio.Listen(2437e6) == nil || !errors.Is(radio.Key(2412e6, 0), sdr.ErrReceiveOnly) {
		t.Error("tuned between the captures, or keyed")
	}
}
