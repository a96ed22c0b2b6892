package sensing

import (
	"testing"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/synth"
	"github.com/coexistd/coexistd/units"
)

func TestTheEnvelopeOfANarrowChannelHoldsWhatLiesUnderTheSpike(t *testing.T) {
	const rate, center = 10 * units.MHz, 2437 * units.MHz
	for _, width := range []units.Hertz{625 * units.KHz, units.MHz, 8 * units.MHz} {
		d, err := NewDetector(Config{SampleRate: rate})
		if err != nil {
			t.Fatal(err)
		}
		random, edge := synth.Seeded(1), float64(width/rate/2)
		d.Begin(center)
		d.Add(synth.Noise(random, 1<<17, -70).AddBand(random, -edge, edge, -30).As(iq.CF32))
		var sum float64
		moments := d.Envelope(nil, units.Band{Center: center, Width: width})
		for _, moment := range moments {
			sum += float64(moment)
		}
		near(t, width.String(), level(sum/float64(len(moments))), -30, 0.5)
	}
}
