//go:build cgo && slow

package e2e

import (
	"flag"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/test/standin"
)

var (
	onsets    = flag.Int("onsets", 30, "how many primary users come to each radio in TestFigures")
	bluetooth = flag.Duration("bluetooth", 10*time.Minute, "how long TestFiguresBesideBluetooth measures")
)

// promised returns the reaction to a busy primary user and the share of time on air that a radio is held to.
func (m model) promised() (reaction time.Duration, duty float64) {
	if m.name == hackRF.name {
		return 120 * time.Millisecond, 0.7
	}
	return 20 * time.Millisecond, 0.8
}

// atEachRate runs a test on both kinds of radio at 10 and 20 MS/s, in parallel, once the link is on air.
func atEachRate(t *testing.T, test func(*testing.T, model, *bench)) {
	for _, m := range []model{hackRF, usrp} {
		for _, rate := range []string{"10", "20"} {
			t.Run(m.name+"/"+rate+"MSps", func(t *testing.T) {
				t.Parallel()
				test(t, m, newBench(t, m, `"10 MHz"`, `"`+rate+` MHz"`).startOnAir())
			})
		}
	}
}

// expectAirTime measures over two of a HackRF's rounds of the backups, once the first have been checked.
func (b *bench) expectAirTime(promised float64) {
	time.Sleep(release)
	from := standin.Now()
	time.Sleep(30 * time.Second)
	duty := b.radio.Emissions().Duty(from, standin.Now())
	if b.t.Logf("on air %.1f%% of the time", 100*duty); duty < promised {
		b.t.Errorf("%.0f%% is promised", 100*promised)
	}
}

func TestFiguresOfAirTime(t *testing.T) {
	atEachRate(t, func(_ *testing.T, m model, b *bench) {
		_, promised := m.promised()
		b.expectAirTime(promised)
	})
	t.Run("USRP/FarBackup", func(t *testing.T) {
		t.Parallel()
		b := newBench(t, usrp, `"2462 MHz"`, `"2600 MHz"`).startOnAir()
		b.expectAirTime(0.7)

		far := backup
		far.Center = 2600e6
		pu := b.radio.StartPrimary(home, faintPrimary)
		t.Logf("on the backup %v after a primary user came", (b.awaitOnAir(far, fullPower) - pu.Start).Round(time.Millisecond))
	})
}

// eachOnset calls test at random moments of a link's cycle. Each has a new daemon,
// since one takes brief visits that keep recurring for slow beacons, and holds the channel for minutes.
func (b *bench) eachOnset(test func()) {
	pause := randomPauses()
	for i := range *onsets {
		if i > 0 {
			b.Stop()
			b.startOnAir()
		}
		pause(0, 2*idleReaction)
		test()
	}
}

func TestFiguresOfABusyPrimaryUser(t *testing.T) {
	atEachRate(t, func(_ *testing.T, m model, b *bench) {
		var visits []visit
		b.eachOnset(func() {
			pu := b.radio.StartPrimary(home, faintPrimary)
			b.awaitOnAir(backup, fullPower)
			visits = append(visits, visit{pu.Start, pu.Stop()})
		})
		b.judgeReactions(m, visits)
	})
}

func TestFiguresOfAnIdleAccessPoint(t *testing.T) {
	atEachRate(t, func(t *testing.T, _ model, b *bench) {
		var detections, releases []time.Duration
		b.eachOnset(func() {
			pu := b.startAccessPoint(home)
			detections = append(detections, b.timeUntil("primary user heard", pu.Start))
			b.awaitOnAir(backup, fullPower)
			releases = append(releases, b.timeUntil("channel clear", pu.Stop()))
		})
		median := harness.Quantile(detections, 0.5)
		t.Logf("from the first beacon to its detection: median %v, slowest %v; from the last to the release: median %v, slowest %v",
			median, slices.Max(detections), harness.Quantile(releases, 0.5), slices.Max(releases))
		if median > 700*time.Millisecond || slices.Max(detections) > idleReaction || slices.Max(releases) > release {
			t.Errorf("the detections took %v, and the releases %v", detections, releases)
		}
	})
}

func TestFiguresBesideBluetooth(t *testing.T) {
	onEach(t, func(t *testing.T, m model) {
		twin, b := newOffice(t, m), newOffice(t, m)
		b.startBluetooth()
		if kept := b.keptAirTime(twin, *bluetooth); kept < 0.9 {
			t.Errorf("the link kept %.1f%% of its air time, and 90%% is promised", 100*kept)
		}
		twin.Stop()
		b.expectBluetoothDismissed(float64(*bluetooth / (10 * time.Minute)))
		b.awaitOnAir(office, fullPower)
		b.expectAccessPointProtected(*bluetooth / 10)
	})
}

// Nothing is promised of these radios, but a link that is off the air half the time would be of little use.
func TestFiguresOfOtherRadios(t *testing.T) {
	for _, m := range []model{bladeRF, pluto, lime} {
		t.Run(m.name, func(t *testing.T) {
			t.Parallel()
			b := newBench(t, m).startOnAir()
			b.expectAirTime(0.5)
			t.Logf("a frame lasts %.1f ms", 1e3*b.Metric("coexistd_zone_period_seconds"))
			b.radio.StartPrimary(home, faintPrimary)
			b.awaitOnAir(backup, fullPower)
			b.expectWithinConfig()
		})
	}
}

func TestFiguresOfReplugging(t *testing.T) {
	onEach(t, func(t *testing.T, m model) {
		b := newBench(t, m).startOnAir()
		var slowest time.Duration
		for range 5 {
			healed := b.recoverFrom(breakages[0])
			slowest = max(slowest, b.radio.Emissions().Since(healed).Start()-healed)
		}
		if t.Logf("back on air at most %v after replugging", slowest.Round(time.Millisecond)); slowest > 5*time.Second {
			t.Error("that is short of the promise")
		}
	})
}

// timeUntil waits until the daemon has logged a text, and returns how long after a moment that was.
func (b *bench) timeUntil(text string, since time.Duration) time.Duration {
	b.AwaitOutput(text)
	return (standin.Now() - since).Round(10 * time.Millisecond)
}

// A visit is one stay of a primary user at home.
type visit struct{ from, to time.Duration }

func randomPauses() func(least, most time.Duration) {
	random := rand.New(rand.NewPCG(1, 2))
	return func(least, most time.Duration) { time.Sleep(least + time.Duration(random.Int64N(int64(most-least)))) }
}

func (b *bench) judgeReactions(m model, visits []visit) {
	loud := b.radio.Emissions().In(home).Above(sharedPower + 1)
	var reactions []time.Duration
	for _, v := range visits {
		reactions = append(reactions, max(loud.Between(v.from, v.to).End()-v.from, 0).Round(100*time.Microsecond))
	}
	slices.Sort(reactions)
	slowest := reactions[len(reactions)-1]
	b.t.Logf("from onset to a safe transmitter: median %v, slowest %v", reactions[len(reactions)/2], slowest)
	if promised, _ := m.promised(); slowest > promised {
		b.t.Errorf("the slowest reactions were %v", reactions[max(0, len(reactions)-5):])
	}
}
