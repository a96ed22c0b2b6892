package sensing

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/kernel"
	"github.com/coexistd/coexistd/units"
)

func TestBadConfigIsNamed(t *testing.T) {
	for cause, configs := range map[string][]Config{
		"sample rate":       {{}, {SampleRate: -1}, {SampleRate: units.Hertz(math.Inf(1))}},
		"FFT size":          {{SampleRate: 1, FFTSize: 8}, {SampleRate: 1, FFTSize: 1 << 20}},
		"window":            {{SampleRate: 1, Window: 99}},
		"false-alarm":       {{SampleRate: 1, FalseAlarm: 1}, {SampleRate: 1, FalseAlarm: math.NaN()}},
		"noise uncertainty": {{SampleRate: 1, NoiseUncertainty: -1}},
		"noise ceiling":     {{SampleRate: 1, NoiseCeiling: new(units.DBFS(math.NaN()))}},
	} {
		for _, c := range configs {
			if _, err := NewDetector(c); err == nil || !strings.Contains(err.Error(), cause) {
				t.Errorf("%+v: got %v, want an error about the %s", c, err, cause)
			}
		}
	}
}

func TestParseWindow(t *testing.T) {
	for want := range Window(len(windows)) {
		for _, name := range []string{want.String(), strings.ToUpper(strings.ReplaceAll(want.String(), "-", ""))} {
			if got, err := ParseWindow(name); got != want || err != nil {
				t.Errorf("%q: got %v, %v", name, got, err)
			}
		}
	}
	if _, err := ParseWindow("kaiser"); err == nil || !strings.Contains(err.Error(), "blackman-harris") {
		t.Errorf("got %v, want the choices", err)
	}
}

func TestHopsTileTheChannel(t *testing.T) {
	const rate = 10 * units.MHz
	for width, want := range map[units.Hertz]int{units.MHz: 1, rate: 1, rate + 1: 2, 20 * units.MHz: 3, 80 * units.MHz: 11} {
		channel := units.Band{Center: home, Width: width}
		hops, edge := Hops(channel, rate), channel.Low()
		for _, hop := range hops {
			if math.Abs(float64(hop.Part.Low()-edge)) > 0.01 || hop.Part.Width > rate || hop.Center != hop.Part.Center {
				t.Errorf("%v: hop %+v after %v", channel, hop, edge)
			}
			edge = hop.Part.High()
		}
		if len(hops) != want || math.Abs(float64(edge-channel.High())) > 0.01 {
			t.Errorf("%v: %d hops that end at %v", channel, len(hops), edge)
		}
	}
}

func TestJoinedHopsSeeTheWholeChannel(t *testing.T) {
	r := daemonRig(t, 10*units.MHz)
	channel := units.Band{Center: home, Width: 20 * units.MHz}
	var looks []Look
	for _, hop := range Hops(channel, 10*units.MHz) {
		s := r.noise(20000, -50)
		if offset := float64(home+8*units.MHz-hop.Center) / 10e6; math.Abs(offset) < 0.5 {
			s.AddTone(offset, -30)
		}
		r.show(hop.Center, s)
		looks = append(looks, r.Finish(hop.Part))
	}
	whole := Join(looks...)
	if !whole.Occupied || whole.Samples != 60000 || Join(looks[:2]...).Occupied || !Join().Occupied {
		t.Errorf("got %+v from %+v", whole, looks)
	}
	near(t, "the power", whole.Power, -29.91, 0.1)
	near(t, "the floor", Join(looks[:2]...).Noise, -48.75, 0.1)
}

func TestOccupancyNeedsTimeAndLooksToClear(t *testing.T) {
	o := NewOccupancy(100 * time.Millisecond)
	for _, step := range []struct {
		ms        time.Duration
		hit, want bool
	}{
		{0, false, false}, {10, true, true},
		{20, false, true}, {30, false, true}, {40, false, true}, {109, false, true}, {110, false, false},
		{120, true, true}, {1000, false, true}, {2000, false, true}, {2500, true, true},
		{3000, false, true}, {4000, false, true}, {5000, false, false},
	} {
		if o.Observe(step.ms*time.Millisecond, step.hit); o.Occupied() != step.want {
			t.Errorf("at %d ms: occupied is %v", step.ms, o.Occupied())
		}
	}
}

func TestLookDoesNotAllocate(t *testing.T) {
	r := daemonRig(t, 20*units.MHz)
	block := r.noise(5000, -40).As(iq.CS16)
	look := func() {
		r.Begin(home)
		r.Add(block.Slice(0, 1001))
		r.Add(block.Slice(1001, 5000))
		r.Finish(r.channel(home))
	}
	look()
	// Without cgo the FFT is go-dsp's, which allocates for every frame.
	if allocations := testing.AllocsPerRun(20, look); allocations > 0 && kernel.Name() != "go-dsp" {
		t.Errorf("a look makes %g allocations", allocations)
	}
}
