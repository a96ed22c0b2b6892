package calibrate

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/units"
)

func (b *bench) job(maxPower units.DBm, centers ...units.Hertz) TX {
	tx := TX{Level: -12, MaxPower: maxPower, Margin: 6, Step: 12, Attenuation: b.attenuation}
	for _, center := range centers {
		tx.Bands = append(tx.Bands, units.Band{Center: center, Width: 2 * units.MHz})
	}
	return tx
}

func (b *bench) transmit(ctx context.Context, tx TX) error {
	return b.run(func() error { return b.Transmit(ctx, tx) })
}

// expectTX checks the table from bottom up to top, the last gain under the maximum power.
func (b *bench) expectTX(center units.Hertz, bottom, top units.Decibel) {
	b.t.Helper()
	table, truth := b.saved(), b.truth(40).Nominal.TX
	for _, gain := range []units.Decibel{bottom, (bottom + top) / 2, top} {
		got, ok := table.TXFullScale(center, gain)
		near(b.t, "full scale at "+gain.String(), got, ok, truth.Add(gain), 0.1)
	}
	if first, last := table.TX[0].Gain, table.TX[len(table.TX)-1].Gain; first != bottom || last != top {
		b.t.Errorf("gains from %v to %v were measured, want %v to %v", first, last, bottom, top)
	}
}

func TestAMeterRecoversTheTruePowerUpToTheMaximum(t *testing.T) {
	b := newBench(t, sim.HackRF, 0, -14.5)
	b.answers = []bool{true}
	must(t, b.transmit(t.Context(), b.job(-14.5, low, high)))
	b.expectTX(2437*units.MHz, 0, 27)
}

func TestGainsUnderTheMetersFloorAreLeftOut(t *testing.T) {
	b := newBench(t, sim.USRP, 0, -39.9)
	b.answers = []bool{true}
	b.meter = func(truth units.DBm) (units.DBm, bool, error) {
		if truth < -80 {
			return 0, false, ErrTooWeak
		}
		return truth, true, nil
	}
	must(t, b.transmit(t.Context(), b.job(-39.9, low)))
	b.expectTX(low, 24, 42)
}

func TestALoopbackRecoversTheTruePowerAndKeepsTheReceiversTable(t *testing.T) {
	b := newBench(t, sim.USRP, -40, -9.9)
	tx := b.job(-9.9, low)
	tx.Loopback, tx.Attenuation, tx.Step = true, ownLoss, 24
	if err := b.transmit(t.Context(), tx); err == nil || !strings.Contains(err.Error(), "receiver calibrated first") {
		t.Errorf("without a receiver's table: %v", err)
	}
	must(t, b.run(func() error {
		return b.Receive(t.Context(), RX{Centers: []units.Hertz{low}, Gains: []units.Decibel{40}, Source: new(units.DBm(-40)), Attenuation: b.attenuation})
	}))
	must(t, b.air.SetPrimary(low.String(), false))
	b.answers = []bool{true}
	must(t, b.transmit(t.Context(), tx))
	b.expectTX(low, 48, 72)
	if table := b.saved(); len(table.RX) != 1 || len(table.NoiseFloor) != 1 {
		t.Errorf("the receiver's points are gone: %+v", table)
	}
}

func TestNothingIsKeyedUnlessItIsSafeAndConfirmed(t *testing.T) {
	for want, test := range map[string]struct {
		profile sim.Profile
		change  func(*TX)
	}{
		"not confirmed":     {sim.USRP, func(*TX) {}},
		"receive-only":      {sim.Monitor, func(*TX) {}},
		"its lowest gain":   {sim.HackRF, func(tx *TX) { tx.MaxPower = -41 }},
		"cannot hear":       {sim.HackRF, func(tx *TX) { tx.Loopback = true }},
		"at least 30 dB":    {sim.USRP, func(tx *TX) { tx.Loopback = true }},
		"at least 35 dB":    {sim.USRP, func(tx *TX) { tx.Loopback, tx.Attenuation, tx.MaxPower = true, 30, 15 }},
		"the radio tunes":   {sim.USRP, func(tx *TX) { tx.Bands[0].Center = 2437 }},
		"a positive figure": {sim.USRP, func(tx *TX) { tx.Attenuation = -20 }},
	} {
		b := newBench(t, test.profile, 0, 0)
		tx := b.job(0, low)
		test.change(&tx)
		if err := b.transmit(t.Context(), tx); err == nil || !strings.Contains(err.Error(), want) || b.keys > 0 {
			t.Errorf("%s: %v, after keying %d times", want, err, b.keys)
		}
	}
}

// The bench itself fails a test that leaves the radio keyed.
func TestEveryWayOutMutesAndKeepsTheEarlierPoints(t *testing.T) {
	for want, mishap := range map[string]func(b *bench, cancel func(), truth units.DBm) (units.DBm, bool, error){
		"context canceled": func(_ *bench, cancel func(), _ units.DBm) (units.DBm, bool, error) {
			cancel()
			return 0, false, nil
		},
		sdr.ErrTimeout.Error(): func(b *bench, _ func(), _ units.DBm) (units.DBm, bool, error) {
			b.radio.writeErr = sdr.ErrTimeout
			return 0, false, nil
		},
		"input ended":  func(*bench, func(), units.DBm) (units.DBm, bool, error) { return 0, false, errNoAnswer },
		"was expected": func(_ *bench, _ func(), truth units.DBm) (units.DBm, bool, error) { return -truth, true, nil },
		"is less than": func(_ *bench, _ func(), truth units.DBm) (units.DBm, bool, error) { return truth - 20, true, nil },
		"now off":      func(*bench, func(), units.DBm) (units.DBm, bool, error) { return 0, false, nil },
	} {
		b := newBench(t, sim.USRP, 0, 0)
		b.Settings.SampleRate, b.answers = 100*units.KHz, []bool{true}
		ctx, cancel := context.WithCancel(t.Context())
		b.meter = func(truth units.DBm) (units.DBm, bool, error) {
			if b.keys == 1 {
				return truth, true, nil
			}
			return mishap(b, cancel, truth)
		}
		err := b.transmit(ctx, b.job(0, low, high))
		cancel()
		if err == nil || !strings.Contains(err.Error()+b.said.String(), want) || b.keys != 2 || len(b.saved().TX) != 1 {
			t.Errorf("%s: %v, after keying %d times and\n%s", want, err, b.keys, &b.said)
		}
		if keyed := b.clock.Now() - b.radio.keyedAt; keyed > longestKeyed+time.Second || want != "now off" && keyed > 100*time.Millisecond {
			t.Errorf("%s: keyed for %v", want, keyed)
		}
	}
}

func TestOnlyAClearYesConfirms(t *testing.T) {
	var out strings.Builder
	terminal := NewTerminal(t.Context(), strings.NewReader("\nyeah\n YES \r\nn\n"), &out)
	for _, want := range []bool{true, false} {
		if got, err := terminal.Confirm(t.Context(), "Key?"); got != want || err != nil {
			t.Errorf("Confirm = %t, %v", got, err)
		}
	}
	if got, err := terminal.Confirm(t.Context(), "Key?"); got || !errors.Is(err, errNoAnswer) || strings.Count(out.String(), "Type yes or no") != 2 {
		t.Errorf("at the end of the input: %t, %v, after\n%s", got, err, &out)
	}
}
