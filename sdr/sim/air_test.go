package sim_test

import (
	"fmt"
	"hash/fnv"
	"math"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/units"
)

func TestBadScenesAreRejectedByName(t *testing.T) {
	nan := math.NaN()
	for want, spoil := range map[string]func(*sim.Scene){
		"PathLoss.AtOneMetre is -1 dB": func(s *sim.Scene) { s.PathLoss.AtOneMetre = -1 },
		"PathLoss.Exponent is NaN":     func(s *sim.Scene) { s.PathLoss.Exponent = nan },
		"Shadowing":                    func(s *sim.Scene) { s.Shadowing = -1 },
		"Reaction":                     func(s *sim.Scene) { s.Reaction = -1 },
		"a radio has no Name":          func(s *sim.Scene) { s.Radios[0].Name = "" },
		`primary "a": Name is used`:    func(s *sim.Scene) { s.Primaries[0].Name = "a" },
		`radio "a": Position`:          func(s *sim.Scene) { s.Radios[0].Position.Y = units.Metre(nan) },
		`unknown Profile "rtl"`:        func(s *sim.Scene) { s.Radios[0].Profile = "rtl" },
		`radio "a": MaxPower`:          func(s *sim.Scene) { s.Radios[0].MaxPower = units.DBm(math.Inf(1)) },
		`Peer "pu" is not`:             func(s *sim.Scene) { s.Radios[0].Peer = "pu" },
		`Peer "a" is not`:              func(s *sim.Scene) { s.Radios[0].Peer = "a" },
		"a monitor cannot":             func(s *sim.Scene) { s.Radios[0].Peer, s.Radios[0].Profile = "b", sim.Monitor },
		`unknown Kind ""`:              func(s *sim.Scene) { s.Primaries[0].Kind = "" },
		`primary "pu": Band.Width`:     func(s *sim.Scene) { s.Primaries[0].Band.Width = 0 },
		`primary "pu": Power`:          func(s *sim.Scene) { s.Primaries[0].Power = 500 },
		"MeanOff is 0s":                func(s *sim.Scene) { s.Primaries[0].MeanOn = time.Second },
		"either a Schedule":            func(s *sim.Scene) { s.Primaries[0].MeanOn, s.Primaries[0].Schedule = 1, []sim.Span{{To: 1}} },
		"Schedule entry 1 ends":        func(s *sim.Scene) { s.Primaries[0].Schedule = []sim.Span{{From: 1}} },
		"Schedule entry 2 starts":      func(s *sim.Scene) { s.Primaries[0].Schedule = []sim.Span{{To: 2}, {From: 1, To: 3}} },
		`channel "home": Name is used`: func(s *sim.Scene) { s.Channels[1].Name = "home" },
		`channel "home": Band.Center`:  func(s *sim.Scene) { s.Channels[0].Band.Center = 0 },
		`channel "home": Limit`:        func(s *sim.Scene) { s.Channels[0].Limit = 0 },
		`receiver "tv": Noise`:         func(s *sim.Scene) { s.Channels[0].Protected[0].Noise = -1 },
		`receiver "a": Position differs`: func(s *sim.Scene) {
			s.Channels[0].Protected[0] = sim.Protected{Name: "a", Position: units.Position{X: 1}}
		},
		`"z" is not a radio`: func(s *sim.Scene) { s.Losses = []sim.Loss{{From: "a", To: "z"}} },
		"given twice":        func(s *sim.Scene) { s.Losses = []sim.Loss{{From: "a", To: "b"}, {From: "a", To: "b"}} },
		"Loss is -3 dB":      func(s *sim.Scene) { s.Losses = []sim.Loss{{From: "a", To: "b", Loss: -3}} },
	} {
		scene := testScene()
		spoil(&scene)
		if _, err := sim.NewAir(scene, new(soloClock)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestLoss(t *testing.T) {
	scene := testScene()
	scene.PathLoss = units.PathLoss{AtOneMetre: 40, Exponent: 3}
	scene.Radios[1].Position = units.Position{X: 6, Y: 8}
	scene.Losses = []sim.Loss{{From: "a", To: "tv", Loss: 33}, {From: "c", To: "d", Loss: 1}, {From: "d", To: "c", Loss: 2}}
	r := newRig(t, scene)
	near(t, "at 10 m", r.Loss("a", "b"), 70, 1e-9)
	near(t, "given", r.Loss("a", "tv"), 33, 0)
	near(t, "the way back", r.Loss("tv", "a"), 33, 0)
	near(t, "one way", r.Loss("c", "d"), 1, 0)
	near(t, "the other way", r.Loss("d", "c"), 2, 0)
	if loss := r.Loss("a", "z"); !math.IsNaN(float64(loss)) {
		t.Errorf("the loss to nowhere is %v", loss)
	}
}

func TestShadowing(t *testing.T) {
	scene := testScene()
	scene.Shadowing = 6
	for i := range 40 {
		scene.Radios = append(scene.Radios, sim.Radio{Name: fmt.Sprint("r", i), Profile: sim.Monitor})
	}
	r := newRig(t, scene)
	slices.Reverse(scene.Radios)
	reordered := newRig(t, scene)
	var losses []float64
	for i, from := range scene.Radios {
		for _, to := range scene.Radios[:i] {
			near(t, "the way back", reordered.Loss(to.Name, from.Name), r.Loss(from.Name, to.Name), 0)
			losses = append(losses, float64(r.Loss(from.Name, to.Name)))
		}
	}
	mean, sigma := stat.MeanStdDev(losses, nil)
	near(t, "mean", mean, 50, 0.6)
	near(t, "σ", sigma, 6, 0.4)
}

func TestMemoryDoesNotGrowWithTime(t *testing.T) {
	r := newRig(t, testScene())
	tx, neverRead := r.open("a", units.MHz), r.open("b", units.MHz)
	r.must(neverRead.Listen(home))
	heapAfterSending := func() int {
		r.key(tx, home, 0)
		r.send(2*time.Second, tx) // 16 MB of samples
		runtime.GC()
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	first := heapAfterSending()
	near(t, "heap", heapAfterSending(), first, 1<<20)
	r.wantViolations(nil)
}

func TestPrimariesComeAndGo(t *testing.T) {
	scene := testScene()
	scene.Primaries = append(scene.Primaries, scene.Primaries[0])
	scene.Primaries[0].Schedule = []sim.Span{{From: ms, To: 2 * ms}, {From: 3 * ms, To: 4 * ms}}
	random := &scene.Primaries[1]
	random.Name, random.MeanOn, random.MeanOff = "random", 10*ms, 30*ms
	r := newRig(t, scene)
	on := func(name string) bool { return slices.Contains(r.PrimariesOn(), name) }
	for i, want := range []bool{false, true, false, false} {
		if i == 3 {
			r.must(r.SetPrimary("pu", false))
		}
		if on("pu") != want {
			t.Errorf("at %v, on is %v", r.clock.Now(), !want)
		}
		r.clock.Sleep(ms)
	}

	share := func() (share float64) {
		for range 2000 {
			if r.clock.Sleep(50 * ms); on("random") {
				share += 1.0 / 2000
			}
		}
		return share
	}
	near(t, "share of time", share(), 0.25, 0.04)
	r.must(r.SetPrimary("random", true))
	near(t, "share once overridden", share(), 1, 1e-9)
}

// busy has every radio of a scene send and listen in turn, each in a task of its own.
// It returns the air and, once the tasks are done, a digest of what each heard.
func busy(t *testing.T, seed uint64, c sdr.Clock, start func(func())) (*sim.Air, []uint64) {
	scene := testScene()
	scene.Seed, scene.Radios[0].Profile = seed, sim.HackRF
	scene.Primaries[0].Kind, scene.Primaries[0].MeanOn, scene.Primaries[0].MeanOff = sim.WiFi, 10*ms, 10*ms
	air, err := sim.NewAir(scene, c)
	if err != nil {
		t.Fatal(err)
	}
	digests := make([]uint64, len(scene.Radios))
	for i, radio := range scene.Radios {
		start(func() {
			d, err := air.Open(radio.Name, sdr.Settings{SampleRate: units.MHz, Transmit: true})
			if err != nil {
				t.Error(err)
				return
			}
			hash, burst := fnv.New64(), gaussian(uint64(i), 5000*(i+1), level)
			for range 3 {
				errs := []error{d.Key(home, 40), d.Write(burst), d.Drain(), d.Listen(home)}
				block, err := d.Read(10_000)
				_, _ = hash.Write(block.Data)
				for _, err := range append(errs, err, d.Rest()) {
					if err != nil {
						t.Error(err)
					}
				}
				air.Referee().Verdict()
			}
			digests[i] = hash.Sum64()
		})
	}
	return air, digests
}

func TestASeedRepeatsInVirtualTime(t *testing.T) {
	run := func(seed uint64) string {
		var c clock.Virtual
		air, digests := busy(t, seed, &c, c.Go)
		c.Run()
		return fmt.Sprint(digests, air.Referee().Verdict())
	}
	first := run(1)
	if other := run(2); other == first {
		t.Error("another seed changed nothing")
	}
	if again := run(1); again != first {
		t.Errorf("got %s, then %s", first, again)
	}
}

// goClock is the time of package time, which synctest keeps free of the machine's load.
type goClock struct{}

func (goClock) Now() time.Duration    { return time.Duration(time.Now().UnixNano()) }
func (goClock) Sleep(d time.Duration) { time.Sleep(d) }

func TestAGoroutineForEachRadio(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var group sync.WaitGroup
		air, _ := busy(t, 1, goClock{}, group.Go)
		group.Wait()
		for i, radio := range air.Referee().Verdict().Radios {
			near(t, "air time", radio.AirTime, time.Duration(i+1)*15*ms, 0)
		}
	})
}
