package sim_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

// afterSilence leaves a detector time to learn the noise.
var afterSilence = []sim.Span{{From: 20 * ms, To: sim.Forever}}

// survey listens to a band that Wi-Fi owns, in looks of 2 ms, and returns those from when the neighbour is on.
func survey(t *testing.T, neighbour sim.Primary, band units.Band, rate units.Hertz, length time.Duration) (verdicts []sensing.Verdict) {
	t.Helper()
	scene := testScene()
	neighbour.Name, neighbour.Power, neighbour.Schedule = "neighbour", -25, afterSilence
	scene.Neighbours = []sim.Primary{neighbour}
	r := newRig(t, scene)
	radio := r.open("a", rate)
	r.must(radio.Listen(band.Center))
	d, err := sensing.NewDetector(sensing.Config{SampleRate: rate, NoiseUncertainty: 1, Classify: true})
	r.must(err)
	for at := time.Duration(0); at < 20*ms+length; at += 2 * ms {
		d.Begin(band.Center)
		for left := rate.Samples(2 * ms); left > 0; {
			block, err := radio.Read(left)
			r.must(err)
			d.Add(block)
			left -= block.Len()
		}
		if v := d.FinishFor(band, sensing.KindsOf(sensing.WiFi)); at >= 20*ms {
			verdicts = append(verdicts, v)
		}
	}
	return verdicts
}

func TestEachKindIsKnownOnAir(t *testing.T) {
	on := func(center, megahertz units.Hertz) units.Band {
		return units.Band{Center: center, Width: megahertz * units.MHz}
	}
	for _, c := range []struct {
		sent  sim.Primary
		heard units.Band
		rate  units.Hertz
		kind  sensing.Kind
		duty  float64
	}{
		{sim.Primary{Kind: sim.WiFi, Band: on(home, 8)}, on(home, 8), 10e6, sensing.WiFi, 0.87},
		{sim.Primary{Kind: sim.WiFi, Band: on(home, 20)}, on(home+2e6, 5), 6.25e6, sensing.WiFi, 0.87},
		{sim.Primary{Kind: sim.Beacons, Band: on(home, 20), Interval: 10 * ms}, on(home, 20), 25e6, sensing.WiFi, 0.1},
		{sim.Primary{Kind: sim.Beacons, Band: on(home, 1), Interval: 10 * ms}, on(home, 1), 5e6, sensing.WiFi, 0.1},
		{sim.Primary{Kind: sim.DSSS, Band: on(home, 0), Interval: 10 * ms}, on(home, 8), 10e6, sensing.WiFi, 0.1},
		{sim.Primary{Kind: sim.DSSS, Band: on(home, 0), Load: 0.5}, on(home, 16), 20e6, sensing.WiFi, 0.5},
		{sim.Primary{Kind: sim.Bluetooth}, on(home, 16), 20e6, sensing.Bluetooth, 0.366 / 1.25 * 17 / 79},
		{sim.Primary{Kind: sim.BLE, Interval: 20 * ms}, on(2427e6, 8), 10e6, sensing.Bluetooth, 0.376 / 20},
		{sim.Primary{Kind: sim.IEEE802154, Band: on(2435e6, 0), Interval: 10 * ms}, on(home, 8), 10e6, sensing.IEEE802154, 0.2},
		{sim.Primary{Kind: sim.Microwave, Band: on(home, 0), Interval: time.Second / 60}, on(home, 16), 20e6, sensing.Microwave, 0.45},
	} {
		t.Run(fmt.Sprint(c.sent.Kind, " in ", c.heard.Width), func(t *testing.T) {
			const length = 100 * ms
			var airtime time.Duration
			var heard, occupied int
			for _, v := range survey(t, c.sent, c.heard, c.rate, length) {
				if airtime += v.Airtime(c.kind); v.Heard {
					heard++
				}
				if v.Occupied {
					occupied++
				}
			}
			if duty := float64(airtime) / float64(length); duty < 0.65*c.duty || duty > 1.35*c.duty {
				t.Errorf("%v is on the air %.3f of the time, want %.3f", c.kind, duty, c.duty)
			}
			if c.sent.Band.Width == units.MHz { // no real Wi-Fi is so narrow, and the end of a frame passes for a hop
				heard = max(occupied, heard*3/4)
			}
			if c.kind == sensing.WiFi && occupied != heard || c.kind != sensing.WiFi && occupied > 0 {
				t.Errorf("of %d looks that hear it, %d are occupied", heard, occupied)
			}
		})
	}
}

func TestNarrowbandIsNoWiFi(t *testing.T) {
	hop := sim.Primary{Kind: sim.Narrowband, Band: units.Band{Center: home + 200e3, Width: 200e3}}
	for i, v := range survey(t, hop, units.Band{Center: home, Width: units.MHz}, 5e6, 40*ms) {
		if !v.Heard || v.Occupied {
			t.Errorf("look %d: %+v", i, v)
		}
	}
}

func TestRefereeProtectsPrimariesAndNoNeighbours(t *testing.T) {
	for _, c := range []struct {
		sent            sim.Primary
		neighbour, harm bool
	}{
		{sim.Primary{Kind: sim.Bluetooth}, false, true},
		{sim.Primary{Kind: sim.Bluetooth}, true, false},
		{sim.Primary{Kind: sim.BLE}, false, false}, // none of its three channels is near
		{sim.Primary{Kind: sim.Microwave, Band: units.Band{Center: backup}}, false, true},
	} {
		scene := testScene()
		c.sent.Name, c.sent.Schedule = "other", []sim.Span{{To: sim.Forever}}
		if c.neighbour {
			scene.Neighbours = append(scene.Neighbours, c.sent)
		} else {
			scene.Primaries = append(scene.Primaries, c.sent)
		}
		r := newRig(t, scene)
		r.clock.Sleep(3 * time.Second)
		radio := r.open("a", units.MHz)
		r.key(radio, backup, -10)
		r.send(10*ms, radio)
		if got := r.Referee().Verdict().First; (len(got) > 0) != c.harm {
			t.Errorf("%v, as a neighbour %v: %v", c.sent.Kind, c.neighbour, got)
		}
	}
}

func TestStandardsRefuseWhatTheyCannotSend(t *testing.T) {
	for want, sent := range map[string]sim.Primary{
		"lasts from 68µs":    {Kind: sim.Bluetooth, Burst: 10 * us},
		"does not fit":       {Kind: sim.Bluetooth, Burst: 2 * ms},
		"at most every 20ms": {Kind: sim.BLE, Interval: ms},
		"Band.Center":        {Kind: sim.Microwave},
	} {
		scene := testScene()
		sent.Name = "n"
		scene.Neighbours = []sim.Primary{sent}
		if _, err := sim.NewAir(scene, new(soloClock)); err == nil || !strings.Contains(err.Error(), `neighbour "n"`) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
