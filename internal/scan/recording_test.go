package scan

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"path/filepath"
	"testing"
	"time"

	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr/iqfile"
	"github.com/coexistd/coexistd/units"
)

// The first two captures touch, so a scan that tuned between them would wrap
// the carrier at the first one's lower edge into the second.
func TestASteppedRecordingIsScannedWhereItWasTuned(t *testing.T) {
	const rate, length, carrier = 2 * mhz, 8192, 900.2 * mhz
	centers := []units.Hertz{901 * mhz, 903 * mhz, 911 * mhz}
	path, random := filepath.Join(t.TempDir(), "steps"), rand.New(rand.NewPCG(1, 2))
	w, err := iqfile.Create(path, iqfile.Header{Rate: rate})
	must(t, err)
	for _, center := range centers {
		samples := make([]complex64, length)
		for i := range samples {
			x := 0.002 * complex(random.NormFloat64(), random.NormFloat64())
			if offset := float64((carrier - center) / rate); math.Abs(offset) < 0.5 {
				x += cmplx.Rect(0.1, 2*math.Pi*offset*float64(i))
			}
			samples[i] = complex64(x)
		}
		must(t, errors.Join(w.Capture(center, time.Time{}), w.Write(iq.View(samples))))
	}
	must(t, w.Close())
	v := &clock.Virtual{}
	radio, err := iqfile.OpenDevice(path, iqfile.Hints{}, v, true)
	must(t, err)
	defer func() { must(t, radio.Close()) }()

	span := radio.Info().Tuning
	channels, err := Cover(span, centers, rate).Tile(mhz)
	must(t, err)
	report, rows, err := run(context.Background(), t, radio, v, Config{Range: span, Recorded: centers, Bin: 50e3, Dwell: time.Millisecond, Channels: channels}, 1)
	must(t, err)
	if len(report.Channels) != 6 || len(rows) != 2 || rows[1].Low != 910*mhz || len(rows[0].Powers) != 2*len(rows[1].Powers) {
		t.Fatalf("%d channels and %d rows", len(report.Channels), len(rows))
	}
	for i, ch := range report.Channels {
		// Full scale is -50 dBm: the carrier is 20 dB under it, and half of the noise 54 dB.
		power, occupancy := -104.0, 0.0
		if i == 0 {
			power, occupancy = -70, 1
		}
		if math.Abs(float64(ch.Power)-power) > 0.4 || ch.Occupancy != occupancy {
			t.Errorf("channel %s at %v: %v, occupied %g", ch.Name, ch.Center, ch.Power, ch.Occupancy)
		}
	}
}
