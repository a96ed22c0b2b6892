package node

import (
	"math"
	"time"

	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

const (
	// Their level is a mean over listeningWindow, but no more than recentWeight times
	// that over recentWindow, so that a loud one is soon forgotten when it stops.
	recentWindow, recentWeight = time.Second, 4
	// An access point is released only when the chance that neighbours hid its beacon from every check is under hiddenOdds.
	hiddenOdds, mostChecks = 1e-3, 30
	// Neighbours account for up to usualStrays bursts of no name within listeningWindow.
	// With frequentStrays, a channel is worth leaving whatever they are.
	usualStrays, frequentStrays = 2.5, 4
	// Slow beacons are heard in spells, so after more than usual they account for none for strayMemory.
	strayMemory = 30 * time.Second
)

// neighbours is what a node has lately dismissed on a channel.
type neighbours struct {
	level, recent lookMean
	// cover is the share of the time that was taken by those which can hide a whole beacon. Bluetooth is too narrow.
	cover   lookMean
	heardAt time.Duration
	// strays counts the bursts that had no name, the last at strayAt, with older ones fading out.
	strays  float64
	strayAt time.Duration
	// Until unexplained, they are too many to be the neighbours'.
	unexplained time.Duration
}

// add takes in a quiet look at a channel that some kinds own.
func (n *neighbours) add(r reading, owners sensing.Kinds) {
	var covered time.Duration
	for k, on := range r.airTime {
		if kind := sensing.Kind(k); on > 0 && kind != sensing.Unknown && !owners.Has(kind) {
			if n.heardAt = r.began; kind != sensing.Bluetooth {
				covered += on
			}
		}
	}
	n.level.add(r, float64(r.dismissed), listeningWindow)
	n.recent.add(r, float64(r.dismissed), recentWindow)
	n.cover.add(r, covered.Seconds()/r.length.Seconds(), listeningWindow)
}

func (n *neighbours) mean() units.Kelvin {
	return units.Kelvin(min(n.level.mean(), recentWeight*n.recent.mean()))
}

func (n *neighbours) about(now time.Duration) bool {
	return n.heardAt > 0 && now-n.heardAt < listeningWindow
}

func (n *neighbours) noteStray(now time.Duration) {
	if n.strays, n.strayAt = n.strays*fade(now-n.strayAt)+1, now; n.strays >= usualStrays {
		n.unexplained = now + strayMemory
	}
}

// explain reports whether bursts of no name are likely to be theirs. More frequent ones may be a primary user's slow beacons.
func (n *neighbours) explain(now time.Duration) bool { return n.about(now) && now >= n.unexplained }

// checksNeeded returns how many in a row must hear nothing before a channel is released.
func (n *neighbours) checksNeeded() int {
	cover := min(n.cover.mean(), 0.99)
	return max(releaseChecks, min(int(math.Ceil(math.Log(hiddenOdds)/math.Log(cover))), mostChecks))
}
