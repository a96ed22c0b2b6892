package modulation

import (
	"math"
	"testing"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/synth"
	"github.com/coexistd/coexistd/units"
)

func TestNoiseGivesLittleEvidence(t *testing.T) {
	const rate, trials, nats = 2 * units.MHz, 400, 3
	random, m := synth.Seeded(1), NewMeter()
	for name, evidence := range map[string]func(Source) float64{
		"preamble": func(s Source) float64 {
			return m.Tune(s, units.Band{Width: rate}, PreambleRate, rate).Preamble(0.85 * rate)
		},
		"prefix": func(s Source) float64 {
			return m.Tune(s, units.Band{Width: rate}, 2*rate, rate).Prefix(Numerology{Useful: 3.2e-6, Guard: 0.4e-6}).Evidence
		},
	} {
		reached := 0
		for range trials {
			if evidence(Source{Samples: iq.View(synth.Noise(random, 100, 0)), Rate: rate}) > nats {
				reached++
			}
		}
		if expected := trials * math.Exp(-nats); reached == 0 || float64(reached) > 1.5*expected {
			t.Errorf("%s: noise reached %d nats %d times, and should about %.0f times", name, nats, reached, expected)
		}
	}
}

func TestSyncWordMayHaveTwoWrongBits(t *testing.T) {
	const inquiry = 0x4e7a2cce331a3ae2 // of the general inquiry access code, with its first bit lowest
	for wrong, want := range map[uint64]bool{0: true, 1 << 3: true, 1<<9 | 1<<50: true, 1<<9 | 1<<30 | 1<<50: false} {
		if isSyncWord(inquiry^wrong) != want {
			t.Errorf("with the bits %#x wrong, want %v", wrong, want)
		}
	}
}
