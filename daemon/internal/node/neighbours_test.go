package node

import (
	"testing"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

// A listener gives a channel that Wi-Fi owns one check after another.
type listener struct {
	*channel
	now, every time.Duration
}

func newListener() *listener {
	c := config.Channel{Band: units.Band{Center: 2437 * units.MHz, Width: 8 * units.MHz}, Primary: sensing.KindsOf(sensing.WiFi)}
	return &listener{channel: newChannel(c, 10*units.MHz, 0), every: 2 * time.Second}
}

// check hears r, and a neighbour for a share of the time.
func (l *listener) check(r reading, neighbour sensing.Kind, duty float64) {
	l.now += l.every
	r.began, r.length, r.quiet = l.now, checkTime/3, true
	r.airTime[neighbour] = time.Duration(duty * float64(r.length))
	l.record(r, true)
	hit := r.hit
	for r.hit = false; r.began < l.now+2*r.length; l.record(r, true) {
		r.began += r.length
	}
	if !hit {
		l.passCheck()
	}
}

// checksToRelease returns how many it takes.
func (l *listener) checksToRelease(neighbour sensing.Kind, duty float64) (n int) {
	for ; l.occupied; n++ {
		l.check(reading{}, neighbour, duty)
	}
	return n
}

func TestAnAccessPointIsHeldLongerWhereNeighboursCanHideItsBeacons(t *testing.T) {
	for _, c := range []struct {
		neighbour sensing.Kind
		duty      float64
		want      int
	}{{sensing.Bluetooth, 0.3, 2}, {sensing.IEEE802154, 0.02, 2}, {sensing.IEEE802154, 0.2, 5}, {sensing.Microwave, 0.45, 9}} {
		l := newListener()
		l.check(reading{hit: true, kind: sensing.WiFi}, c.neighbour, c.duty)
		if got := l.checksToRelease(c.neighbour, c.duty); got != c.want {
			t.Errorf("beside %v with a duty of %v, it is released after %d checks, want %d", c.neighbour, c.duty, got, c.want)
		}
	}
}

func TestStrayBurstsAreNotLearntAsSlowBeacons(t *testing.T) {
	for duty, learnt := range map[float64]bool{0.03: false, 0: true} {
		l, held := newListener(), 0
		for range 5 {
			l.check(reading{hit: true}, sensing.Bluetooth, duty)
			held = l.checksToRelease(sensing.Bluetooth, duty)
		}
		if held > releaseChecks != learnt {
			t.Errorf("beside a duty of %v, the last burst of no name held the channel for %d checks", duty, held)
		}
	}
}

func TestALoudNeighbourIsSoonForgotten(t *testing.T) {
	l := newListener()
	for range 5 {
		l.check(reading{dismissed: 1e8}, sensing.Microwave, 0.45)
	}
	before := l.neighbours.mean()
	for range 3 {
		l.check(reading{}, sensing.Microwave, 0)
	}
	if after := l.neighbours.mean(); before < 0.9e8 || after > before/50 {
		t.Errorf("its level went from %v to %v in 6 s", before, after)
	}
}

func TestAClippedNeighbourIsNoSurePrimaryUser(t *testing.T) {
	l, clipped := newListener(), reading{hit: true, clipped: true, kind: sensing.Bluetooth}
	if l.check(clipped, sensing.Bluetooth, 0.03); !l.observation(l.now).Tentative {
		t.Errorf("after a packet that clipped: %+v", l.observation(l.now))
	}
	l.check(reading{hit: true, kind: sensing.WiFi}, sensing.Bluetooth, 0.03)
	l.check(reading{}, sensing.Bluetooth, 0.03)
	if l.check(clipped, sensing.Bluetooth, 0.03); l.observation(l.now).Tentative || l.kind != sensing.WiFi {
		t.Errorf("after one beside a beacon: %+v", l.observation(l.now))
	}
}

func TestBurstsOfNoNameThatComeInSpellsAreLearnt(t *testing.T) {
	l := newListener()
	for range 4 {
		l.check(reading{hit: true}, sensing.Bluetooth, 0.03)
	}
	for range 5 {
		l.check(reading{}, sensing.Bluetooth, 0.03)
	}
	if l.check(reading{hit: true}, sensing.Bluetooth, 0.03); l.level.stray || l.neighbours.explain(l.now) {
		t.Errorf("after a pause, the next is put down to the neighbours: %+v", l.neighbours)
	}
}

func TestFrequentBurstsOfNoNameAreLearntAmongNeighboursToo(t *testing.T) {
	l, held := newListener(), 0
	l.every = 500 * time.Millisecond
	for range 8 {
		l.check(reading{hit: true}, sensing.Bluetooth, 0.03)
		held = l.checksToRelease(sensing.Bluetooth, 0.03)
	}
	if held <= releaseChecks {
		t.Errorf("the last held the channel for %d checks", held)
	}
}
