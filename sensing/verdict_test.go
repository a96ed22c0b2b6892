package sensing

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/coexistd/coexistd/internal/signals"
	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sensing/internal/synth"
	"github.com/coexistd/coexistd/units"
)

const (
	roomLook              = 2 * time.Millisecond
	channel6  units.Hertz = 2437e6
	roomRate              = 10 * units.MHz
	roomWidth             = 8 * units.MHz
)

var onlyWiFi = KindsOf(WiFi)

// spurious returns in how many looks at a room of Bluetooth something is heard, and how many of those stay occupied.
func spurious(t *testing.T, r *room, width units.Hertz, length time.Duration, looks int) (heard, occupied int) {
	t.Helper()
	d := r.listener(t)
	for range looks {
		r.quiet(length)
		r.bluetooth()
		v := r.judge(d, width, onlyWiFi)
		if v.Heard && !v.Clipped {
			heard++
		}
		if v.Occupied && !v.Clipped {
			occupied++
			t.Logf("occupied by %v: %q", v.Kind, r.log)
		}
		if v.Kind == WiFi {
			t.Errorf("taken for Wi-Fi: %q", r.log)
		}
	}
	r.quiet(length)
	near(t, "the floor afterwards", r.judge(d, width, onlyWiFi).Noise, roomNoise.Add(units.FromRatio(float64(width/r.rate))), 1.8)
	return heard, occupied
}

func TestBluetoothIsDismissed(t *testing.T) {
	for _, c := range []struct {
		rate, width, center units.Hertz
		format              iq.Format
		impaired            bool
	}{
		{roomRate, roomWidth, channel6, iq.CS8, false},
		{roomRate, roomWidth, 2427e6, iq.CS16, true}, // with an advertising channel
		{5 * units.MHz, units.MHz, channel6, iq.CF32, false},
	} {
		t.Run(fmt.Sprint(c.width, " in ", c.rate, " ", c.format), func(t *testing.T) {
			r := newRoom(c.rate, c.center, c.format)
			r.hard, r.dirty = c.impaired, c.impaired
			if heard, occupied := spurious(t, r, c.width, roomLook, 200); heard < 8 || occupied > 1 {
				t.Errorf("of %d looks that heard something, %d are occupied", heard, occupied)
			}
		})
	}
}

func TestOnlyOwnersOccupy(t *testing.T) {
	r := newRoom(roomRate, channel6, iq.CS16)
	d := r.listener(t)
	for _, s := range samples {
		burst := signals.Burst{Standard: s.standard, Length: s.longest, Seed: 1}
		at := min(300*µs, (roomLook-burst.Length)/2)
		for _, owner := range []Kind{WiFi, Bluetooth, IEEE802154, Microwave} {
			r.quiet(roomLook)
			r.send(burst, -units.MHz, at, 20)
			v := r.judge(d, roomWidth, KindsOf(owner))
			if !v.Heard || v.Occupied != (owner == s.kind) || v.Occupied && v.Kind != s.kind {
				t.Errorf("%v on a channel of %v: %+v", s.standard, owner, v)
			}
			if got, want := v.Airtime(s.kind), min(burst.Length, roomLook); (got - want).Abs() > 40*µs {
				t.Errorf("%v on a channel of %v: an air time of %v, want %v", s.standard, owner, got, want)
			}
		}
	}
}

func TestWithoutOwnersAnySignalOccupies(t *testing.T) {
	r := newRoom(roomRate, channel6, iq.CS8)
	d := r.listener(t)
	named := 0
	for range 60 {
		r.quiet(roomLook)
		r.bluetooth()
		band := r.show(d, roomWidth)
		v := d.PeekFor(band, Kinds{})
		if look := d.Finish(band); v.Look != look || v.Total() < look.Power-0.001 || v.Total() > look.Power+0.001 {
			t.Fatalf("the verdict is %+v, and the look %+v", v, look)
		}
		if v.Kind == Bluetooth {
			named++
		}
	}
	if named < 5 {
		t.Errorf("only %d looks name Bluetooth", named)
	}
}

func TestWiFiUnderAPacketOccupies(t *testing.T) {
	r := newRoom(roomRate, channel6, iq.CS16)
	d := r.listener(t)
	occupies := func(frame signals.Burst, frameAt, packetAt units.Hertz, over units.Decibel) {
		r.quiet(roomLook)
		r.send(signals.Burst{Standard: signals.Classic, Length: 1500 * µs}, packetAt, 200*µs, 18+over)
		r.send(frame, frameAt, 400*µs, 18)
		if !r.judge(d, roomWidth, onlyWiFi).Occupied {
			t.Errorf("dismissed: %q", r.log)
		}
	}
	for _, frame := range []signals.Burst{{Standard: signals.OFDM, Length: 28 * µs}, {Standard: signals.OFDM, Length: 300 * µs}, {Standard: signals.DSSS, Length: 1000 * µs}} {
		for _, offset := range []units.Hertz{0, 2e6, -4e6} {
			for _, over := range []units.Decibel{0, 10, 20} {
				occupies(frame, 0, offset, over)
			}
		}
	}
	// These reach into the channel by 2 or 3 MHz, and the packet lies on that.
	for _, standard := range []signals.Standard{signals.OFDM, signals.DSSS} {
		occupies(signals.Burst{Standard: standard, Length: 400 * µs}, -10e6, -4e6, 0)
	}
}

// The second stage must not cost the first its reach: what that hears of Wi-Fi alone stays heard among Bluetooth.
func TestFaintWiFiIsHeardAmongBluetooth(t *testing.T) {
	r := newRoom(roomRate, channel6, iq.CS16)
	d := r.listener(t)
	for _, frame := range []signals.Burst{{Standard: signals.OFDM, Length: 300 * µs}, {Standard: signals.DSSS, Length: 1000 * µs}} {
		var alone, among int
		for i := range 120 {
			r.quiet(roomLook)
			r.send(frame, 0, time.Duration(r.random.Int64N(int64(roomLook-frame.Length))), units.Decibel(i%12-3))
			if !d.Peek(r.show(d, roomWidth)).Occupied {
				continue
			}
			alone++
			if r.bluetooth(); d.PeekFor(r.show(d, roomWidth), onlyWiFi).Occupied {
				among++
			}
		}
		if alone < 80 || among < alone*97/100 {
			t.Errorf("%v is heard in %d looks alone, and in %d of those among Bluetooth", frame.Standard, alone, among)
		}
	}
}

func TestWiFiCutByTheLookOccupies(t *testing.T) {
	r := newRoom(roomRate, channel6, iq.CS16)
	d := r.listener(t)
	for _, frame := range []signals.Burst{{Standard: signals.OFDM, Length: 400 * µs}, {Standard: signals.DSSS, Length: 400 * µs}} {
		for _, inside := range []time.Duration{15 * µs, 30 * µs, 100 * µs} {
			for _, at := range []time.Duration{inside - frame.Length, roomLook - inside} {
				r.quiet(roomLook + 48*µs) // whole frames
				if at > 0 {
					at += 48 * µs
				}
				r.send(frame, 0, at, 25)
				if v := r.judge(d, roomWidth, onlyWiFi); !v.Occupied {
					t.Errorf("dismissed: %q", r.log)
				}
			}
		}
	}
}

func TestDismissedSignalsKeepTheirPower(t *testing.T) {
	r := newRoom(roomRate, channel6, iq.CS16)
	d := r.listener(t)
	r.quiet(roomLook)
	r.send(signals.Burst{Standard: signals.Classic, Length: 500 * µs}, 2e6, 100*µs, 30)
	band := r.show(d, roomWidth)
	v := d.PeekFor(band, onlyWiFi)
	near(t, "the packet's mean", v.Dismissed, roomNoise+30-6, 0.5)
	near(t, "the rest", v.Power, v.Noise, 0.5)
	near(t, "the total", v.Total(), d.Peek(band).Power, 0.01)

	r.send(signals.Burst{Standard: signals.OFDM, Length: 500 * µs}, 0, 1000*µs, 15)
	v = r.judge(d, roomWidth, onlyWiFi)
	near(t, "the frame's power in the band", v.Burst, roomNoise+15-3, 1)
	if v.Kind != WiFi {
		t.Errorf("occupied by %v", v.Kind)
	}

	both := JoinVerdicts(Verdict{Look: Look{Power: silence}, Dismissed: v.Dismissed}, v, v)
	near(t, "three parts' dismissed power", both.Dismissed, v.Dismissed+4.77, 0.01)
	if !both.Occupied || both.Kind != WiFi || both.Airtime(Bluetooth) != 2*v.Airtime(Bluetooth) {
		t.Errorf("joined: %+v", both)
	}
}

func TestNothingIsDismissedWithoutEvidence(t *testing.T) {
	r := newRoom(roomRate, channel6, iq.CS8)
	plain, err := NewDetector(Config{SampleRate: roomRate})
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		detector *Detector
		length   time.Duration
		snr      units.Decibel
	}{
		"clipped":         {r.listener(t), roomLook, 50},
		"too long":        {r.listener(t), MaxClassified + roomLook, 20},
		"no second stage": {plain, roomLook, 20},
	} {
		r.quiet(c.length)
		r.send(signals.Burst{Standard: signals.LE1M, Length: 376 * µs}, 2e6, 100*µs, c.snr)
		if v := r.judge(c.detector, roomWidth, onlyWiFi); !v.Occupied {
			t.Errorf("%s: %+v", name, v)
		}
	}
}

func TestSecondStageTakesAnyLook(t *testing.T) {
	for _, c := range []Config{
		{SampleRate: 12 * units.KHz}, {SampleRate: 250 * units.KHz}, {SampleRate: 2.4 * units.MHz, FFTSize: MinFFTSize},
		{SampleRate: 8 * units.MHz, FFTSize: 8192}, {SampleRate: 8 * units.MHz, FFTSize: 100}, {SampleRate: 122.88 * units.MHz, FFTSize: MinFFTSize},
	} {
		c.Classify = true
		r := newRig(t, c)
		classifier := newClassifier(t, c.SampleRate)
		r.hits(home, 3, r.white(4*r.FFTSize(), -45))
		for i := range 40 {
			s := r.noise(r.random.IntN(12*r.FFTSize()), -45)
			from := r.random.IntN(len(s) + 1)
			burst := s[from:][:r.random.IntN(len(s)-from+1)]
			switch {
			case i%8 == 0 && len(burst) > 0:
				burst[0] = complex(float32(math.NaN()), 0)
			case i%8 == 1:
				clear(burst)
			case i%2 == 0:
				burst.AddNoise(r.random, -20)
			default:
				burst.AddTone(r.random.Float64()-0.5, -20)
			}
			r.show(home, s)
			band := units.Band{Center: home + c.SampleRate*units.Hertz(r.random.Float64()-0.5), Width: c.SampleRate * units.Hertz(r.random.Float64())}
			v := r.FinishFor(band, KindsOf(Kind(1+i%5)))
			if sum := float64(v.Total() + v.Burst + v.Noise); math.IsNaN(sum) || math.IsInf(sum, 0) || v.Occupied && !v.Heard {
				t.Errorf("%+v, look %d: %+v", c, i, v)
			}
			if k := classifier.Classify(Burst{Samples: iq.View(burst), Noise: -45}); k != Unknown && k != Other {
				t.Errorf("%+v, look %d: taken for %v", c, i, k)
			}
		}
	}
}

// busy makes a look with Wi-Fi for a third of the time, and Bluetooth.
func (r *room) busy() {
	r.quiet(roomLook)
	r.bluetooth()
	at, snr := time.Duration(r.random.IntN(1200))*µs, units.Decibel(5+30*r.random.Float64())
	frame := signals.Burst{Standard: []signals.Standard{signals.OFDM, signals.HT, signals.DSSS}[r.random.IntN(3)], Length: 650 * µs}
	r.send(frame, 0, at, snr)
	r.send(signals.Burst{Standard: signals.OFDM, Length: 28 * µs}, 0, at+frame.Length+16*µs, snr)
}

func TestSecondStageDoesNotAllocate(t *testing.T) {
	r := newRoom(roomRate, channel6, iq.CS16)
	d := r.listener(t)
	for range 10 {
		r.busy()
		block := r.encoded()
		if n := testing.AllocsPerRun(1, func() {
			d.Begin(channel6)
			d.Add(block)
			d.FinishFor(units.Band{Center: channel6, Width: roomWidth}, onlyWiFi)
		}); n > 0 {
			t.Fatalf("%v allocations for %q", n, r.log)
		}
	}
}

// Chance breaks a signal that shows only over many rows into pieces.
func TestFaintCarrierIsDismissedWhole(t *testing.T) {
	r := newRoom(5*units.MHz, channel6, iq.CS16)
	d := r.listener(t)
	var heard, occupied int
	for range 100 {
		r.quiet(time.Millisecond)
		synth.Signal(r.samples).AddTone(0.06, roomNoise-11)
		if v := d.PeekFor(r.show(d, units.MHz), onlyWiFi); v.Occupied {
			occupied++
		} else if v.Heard {
			heard++
		}
	}
	if heard < 50 || occupied > 5 {
		t.Errorf("%d looks are dismissed, and %d occupied", heard, occupied)
	}
}

// After a strong burst, a PlutoSDR's DC offset takes up to 2 ms to settle.
func TestDCTailIsNoWiFi(t *testing.T) {
	r := newRoom(roomRate, channel6, iq.CS16)
	d := r.listener(t)
	packet := signals.Burst{Standard: signals.LE1M, Length: 376 * µs}
	tail := make([]complex64, roomRate.Samples(4*time.Millisecond))
	for i := range tail {
		tail[i] = complex(float32(math.Exp(-float64(i)/float64(roomRate.Samples(500*µs)))), 0)
	}
	for _, at := range []time.Duration{-1500 * µs, -600 * µs, -200 * µs, 300 * µs, 1400 * µs} {
		for _, snr := range []units.Decibel{0, 10, 20} {
			r.quiet(roomLook)
			r.send(packet, 2e6, at, 35)
			signals.Mix(r.samples, tail, int((at+packet.Length).Seconds()*float64(roomRate)), roomNoise.Add(snr))
			if v := r.judge(d, roomWidth, onlyWiFi); v.Occupied {
				t.Errorf("a tail of %v after %q: %+v", snr, r.log, v)
			}
		}
	}
}
