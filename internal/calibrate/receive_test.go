package calibrate

import (
	"context"
	"os"
	"strings"
	"testing"

	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/units"
)

func TestReceiveRecoversTheTrueFullScale(t *testing.T) {
	for profile, source := range map[sim.Profile]units.DBm{sim.HackRF: -50, sim.USRP: -42} {
		t.Run(string(profile), func(t *testing.T) {
			b := newBench(t, profile, source, 0)
			must(t, b.run(func() error {
				return b.Receive(t.Context(), RX{Centers: []units.Hertz{low, high}, Source: &source, Attenuation: b.attenuation})
			}))
			table := b.saved()
			for _, gain := range []units.Decibel{30, 36, 40, 50} {
				truth := b.truth(gain)
				must(t, table.Check(truth))
				got, ok := table.RXFullScale(2437*units.MHz, gain)
				near(t, "full scale at "+gain.String(), got, ok, truth.Nominal.RX, 0.1)
			}
			if b.keys > 0 || len(table.RX) != 6 || len(table.NoiseFloor) != 6 {
				t.Errorf("keyed %d times; the table is %+v", b.keys, table)
			}
		})
	}
}

func TestTheNoiseFloorIsThermal(t *testing.T) {
	b := newBench(t, sim.USRP, -40, 0)
	must(t, b.run(func() error {
		return b.Receive(t.Context(), RX{Centers: []units.Hertz{low}, Gains: []units.Decibel{60}, NoiseOnly: true})
	}))
	const noiseFigure = 7
	want := units.DBFS(units.RoomTemperature.Power(rate).DBm().Add(noiseFigure).Sub(b.truth(60).Nominal.RX))
	got, ok := b.saved().Noise(low, 60)
	near(t, "the noise floor", got, ok, want, 0.1)
}

// A careless operator leaves the source as it is.
type careless struct{ *bench }

func (careless) Prepare(context.Context, Step) error { return nil }

func TestBenchMistakesAreNamedAndNotStored(t *testing.T) {
	for want, test := range map[string]struct {
		real, stated units.DBm
		stuckOn      *bool
	}{
		"not terminated": {-40, -40, new(true)},
		"too weak":       {-40, -40, new(false)},
		"overdriven":     {-10, -10, nil},
		"was expected":   {-40, -20, nil},
	} {
		b := newBench(t, sim.USRP, test.real, 0)
		if test.stuckOn != nil {
			must(t, b.air.SetPrimary(low.String(), *test.stuckOn))
			b.Operator = careless{b}
		}
		center := low
		if want == "not terminated" {
			center += units.MHz
		}
		err := b.run(func() error {
			return b.Receive(t.Context(), RX{Centers: []units.Hertz{center}, Gains: []units.Decibel{40}, Source: &test.stated, Attenuation: b.attenuation})
		})
		if err == nil || !strings.Contains(b.said.String(), want) || len(b.table.RX) > 0 {
			t.Errorf("%s: %v, after\n%s", want, err, &b.said)
		}
	}
}

func TestTheSourceIsSetForEachGainAndKeptSafe(t *testing.T) {
	b := newBench(t, sim.USRP, -100, 0)
	_ = b.run(func() error {
		return b.Receive(t.Context(), RX{Centers: []units.Hertz{low}, Gains: []units.Decibel{0, 50, 40}, Attenuation: 10})
	})
	if said := b.said.String(); strings.Count(said, "Set the source") != 2 || !strings.Contains(said, "carrier of -48 dBm") || !strings.Contains(said, "carrier of -10 dBm") {
		t.Errorf("the operator was told:\n%s", said)
	}
	if err := b.Receive(t.Context(), RX{Source: new(units.DBm(0)), Attenuation: 10}); err == nil || !strings.Contains(err.Error(), "add attenuation") {
		t.Errorf("-10 dBm into the receiver: %v", err)
	}
}

func TestOtherFilesAreRefusedBeforeAnyWork(t *testing.T) {
	for want, content := range map[string]string{
		"not a calibration": "[radio]\n",
		"another radio":     "version = 1\ndriver = 'sim'\nserial = 'other'\nsample_rate = '8 MHz'\nrx = [{center = '1 GHz', gain = '0 dB', level = '0 dBm'}]",
	} {
		b := newBench(t, sim.USRP, -40, 0)
		must(t, os.WriteFile(b.Path, []byte(content), 0o600))
		err := b.Receive(t.Context(), RX{Centers: []units.Hertz{low}})
		if kept, _ := os.ReadFile(b.Path); err == nil || !strings.Contains(err.Error(), want) || string(kept) != content || b.said.Len() > 0 {
			t.Errorf("%s: %v", want, err)
		}
	}
}
