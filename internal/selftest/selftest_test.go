package selftest

import (
	"context"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

const (
	home, backup = 2437 * units.MHz, 2462 * units.MHz
	rate         = 500 * units.KHz
	ms           = time.Millisecond
)

// A radio runs in virtual time, and is its own clock. It has the flaws that a test gives it.
type radio struct {
	flaws
	now time.Duration
	// next is when the next sample is taken, and those before tunedAt are of the center before.
	next, tunedAt  time.Duration
	center, before units.Hertz
	onAir          [2]time.Duration
	keyed, closed  bool
	gains          []units.Decibel
	reads          int
}

type flaws struct {
	restart, retune, backlog, settling, tail time.Duration
	// speed is the share of its samples that it delivers, less 1.
	speed        float64
	noise        float32
	overflowEach int
	broken       func() error
}

var noise = func() (samples [1 << 12]complex64) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range samples {
		samples[i] = complex(float32(random.NormFloat64()), float32(random.NormFloat64()))
	}
	return samples
}()

func (r *radio) Now() time.Duration    { return r.now }
func (r *radio) Sleep(d time.Duration) { r.now += max(d, 0) }
func (r *radio) Rest() error           { return nil }
func (r *radio) Close() error          { r.closed = true; return nil }

func (r *radio) Info() sdr.Info {
	return sdr.Info{
		Duplex: sdr.FullDuplex, SampleRate: rate, Format: iq.CF32, Tuning: units.Band{Center: 3 * units.GHz, Width: 4 * units.GHz},
		TXGains: []units.Decibel{0, 10, 20, 30, 40}, Nominal: sdr.FullScale{TX: -40},
		Timing: sdr.Timing{Restart: ms, Retune: 2 * ms, RXBlock: 100, Lead: 4 * ms, TXBlock: 1},
	}
}

func (r *radio) Listen(center units.Hertz) error {
	if r.before = r.center; center != r.center {
		r.now += 2*ms + r.retune
	}
	r.center, r.tunedAt, r.next = center, r.now+r.settling, r.now+ms+r.restart-r.backlog
	return nil
}

func (r *radio) Read(limit int) (iq.Block, error) {
	if r.reads++; r.overflowEach > 0 && r.reads%r.overflowEach == 0 {
		return iq.Block{}, sdr.ErrOverflow
	}
	if r.broken != nil && r.reads > 500 {
		return iq.Block{}, r.broken()
	}
	amplitude, heard := 0.001+r.noise, r.center
	if r.next < r.tunedAt {
		heard = r.before
	}
	if heard == backup || r.next >= r.onAir[0] && r.next < r.onAir[1]+r.tail {
		amplitude *= 10
	}
	samples := make([]complex64, min(limit, 500))
	for i := range samples {
		samples[i] = noise[(r.reads*500+i)%len(noise)] * complex(amplitude, 0)
	}
	r.next += time.Duration(float64(rate.Duration(len(samples))) / (1 + r.speed))
	r.now = max(r.now, r.next)
	return iq.View(samples), nil
}

func (r *radio) Key(_ units.Hertz, gain units.Decibel) error {
	r.keyed, r.gains = true, append(r.gains, gain)
	return nil
}

func (r *radio) Write(samples []complex64) error {
	r.onAir = [2]time.Duration{r.now, r.now + rate.Duration(len(samples))}
	return nil
}

func (r *radio) Drain() error { r.now = max(r.now, r.onAir[1]); return r.Mute() }
func (r *radio) Mute() error  { r.keyed, r.onAir[1] = false, min(r.onAir[1], r.now); return nil }

func (r *radio) plan(confirmed bool) Plan {
	return Plan{
		Open: func(sdr.Settings) (sdr.Device, error) { return r, nil }, Clock: r, NoiseCeiling: -20, Patience: time.Minute,
		Transmit: &Transmit{
			Band: units.Band{Center: home, Width: rate}, Level: -12, MaxPower: 0, Margin: 6,
			FullScale: func(units.Decibel) (units.DBm, bool) { return 0, false },
			Confirm:   func(context.Context, string) (bool, error) { return confirmed, nil },
		},
	}
}

// findings names the checks that did not pass.
func findings(t *testing.T, plan Plan) string {
	t.Helper()
	report, err := Run(t.Context(), plan)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := json.Marshal(report); err != nil {
		t.Error(err)
	}
	found := []string{report.Verdict.String()}
	for _, c := range report.Checks {
		if c.Result != Pass {
			found = append(found, c.Name+" "+c.Result.String())
		}
	}
	return strings.Join(found, ", ")
}

func TestEachFlawIsFound(t *testing.T) {
	for want, f := range map[string]flaws{
		"pass":                   {},
		"warn, restart warn":     {restart: 10 * ms},
		"warn, retune warn":      {retune: 50 * ms},
		"fail, old channel fail": {settling: 3 * ms},
		"fail, sample rate fail": {speed: -0.1},
		"fail, own tail fail":    {tail: 3 * ms},
		"warn, noise warn":       {noise: 0.01},
		"fail, stale samples fail, old channel fail, own tail fail": {backlog: 5 * ms},
		"warn, overflows warn, sample rate skipped":                 {overflowEach: 500},
		"fail, overflows fail, sample rate skipped":                 {overflowEach: 50},
		"fail, noise fail": {overflowEach: 1},
		"fail, noise fail, noise fail, old channel skipped, own tail skipped": {noise: -0.001},
		"fail, stale samples fail": {broken: func() error { return sdr.ErrTimeout }},
	} {
		r := &radio{flaws: f}
		if got := findings(t, r.plan(true)); got != want || r.keyed || !r.closed {
			t.Errorf("%+v: found %q, want %q; keyed is %t and closed %t", f, got, want, r.keyed, r.closed)
		}
	}
}

func TestAHungDriverIsAFinding(t *testing.T) {
	r := &radio{flaws: flaws{broken: func() error { <-t.Context().Done(); return sdr.ErrTimeout }}}
	plan := r.plan(true)
	plan.Patience = 500 * ms
	if got := findings(t, plan); !strings.HasSuffix(got, " fail") {
		t.Errorf("found %q", got)
	}
}

func TestTheTransmitterKeepsToWhatIsAllowed(t *testing.T) {
	for name, c := range map[string]struct {
		edit func(*Plan)
		// gain is the only one that may be keyed, or negative for none.
		gain  units.Decibel
		words string
	}{
		"safe for a receiver": {func(*Plan) {}, 20, ""},
		"under max_power":     {func(p *Plan) { p.Transmit.MaxPower = -30 }, 10, ""},
		"hotter than nominal": {func(p *Plan) {
			p.Transmit.FullScale = func(gain units.Decibel) (units.DBm, bool) { return units.DBm(-10).Add(gain), true }
		}, 0, ""},
		"too loud at any gain": {func(p *Plan) { p.Transmit.MaxPower = -50 }, -1, "lowest gain"},
		"not asked for":        {func(p *Plan) { p.Transmit = nil }, -1, ""},
		"out of range":         {func(p *Plan) { p.Centers = []units.Hertz{9 * units.GHz} }, -1, "cannot listen"},
	} {
		r := new(radio)
		plan := r.plan(true)
		c.edit(&plan)
		_, err := Run(t.Context(), plan)
		if (err == nil) != (c.words == "") || err != nil && !strings.Contains(err.Error(), c.words) || (len(r.gains) == 0) != (c.gain < 0) {
			t.Errorf("%s: got %v after %d bursts", name, err, len(r.gains))
		}
		for _, gain := range r.gains {
			if gain != c.gain {
				t.Fatalf("%s: keyed at %v, want %v", name, gain, c.gain)
			}
		}
	}
	r := new(radio)
	if _, err := Run(t.Context(), r.plan(false)); !errors.Is(err, ErrDeclined) || len(r.gains) > 0 || !r.closed {
		t.Errorf("without a yes: got %v after %d bursts", err, len(r.gains))
	}
}
