//go:build cgo && slow

package cluster

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/test/standin"
)

var repeats = flag.Int("repeats", 3, "how often TestFailureMatrix brings about each failure")

const (
	// promised is how soon service is back after a coordinator's death.
	promised = 5 * time.Second
	// election is the longest that JetStream waits for a bucket's leader before it elects another.
	election = 9 * time.Second
	// pause is the shortest silence that counts as a break in service, and calm
	// is how long service must have been unbroken to count as back.
	pause = 250 * time.Millisecond
	calm  = 3 * time.Second
)

// TestFailureMatrix kills and freezes each kind of process, and prints how the
// transmitters fared. It asserts times, so it needs a machine with nothing else to do.
func TestFailureMatrix(t *testing.T) {
	l := newLab(t, 3, usualLease)
	table := "\n| Failure | Breaks | Silent after, at most | Back after, median | at most |\n|---|---|---|---|---|\n"
	for _, fault := range []struct {
		name string
		do   func(*process) time.Duration
	}{{"killed", (*process).kill}, {"frozen", (*process).freeze}, {"stopped", (*process).stop}} {
		for _, victims := range []string{
			"coordinator", "node", "follower", "leader", "coordinator and follower", "coordinator and leader",
		} {
			if fault.name == "stopped" && strings.Contains(victims, " and ") {
				continue
			}
			t.Run(victims+" "+fault.name, func(t *testing.T) {
				var silent, back []time.Duration
				for range *repeats {
					if s, b := l.suffer(t, victims, fault.do); b > 0 {
						silent, back = append(silent, s), append(back, b)
					}
				}
				table += fmt.Sprintf("| %s %s | %d of %d |", victims, fault.name, len(back), *repeats)
				if len(back) > 0 {
					table += fmt.Sprintf(" %.2f s | %.2f s | %.2f s |", slices.Max(silent).Seconds(), harness.Quantile(back, 0.5).Seconds(), slices.Max(back).Seconds())
				} else {
					table += " | | |"
				}
				table += "\n"
			})
		}
	}
	t.Log(table)
}

func TestALongLeaseOutlastsAnElection(t *testing.T) {
	l := newLab(t, 3, 15*time.Second)
	for range *repeats {
		l.awaitCalm(standin.Now())
		coordinator, leader := l.leaders()
		killed := leader.kill()
		time.Sleep(16 * time.Second)
		if _, back := l.awaitCalm(killed); back > 0 || strings.Contains(coordinator.Output(), "lapsed") {
			t.Errorf("the lease lapsed, or service broke until %v after the failure", back)
		}
		leader.revive()
	}
}

func TestTheLeaseSpreadsToAServerThatJoinsLater(t *testing.T) {
	l := newLab(t, 2, usualLease)
	l.addServer()
	_, leader := l.leaders()
	l.awaitService(leader.kill()+usualLease+grantLifetime, l.transmitters...)
}

// suffer brings about one failure, and mends it once the zone has got over it.
// It returns how long after the failure service broke off and came back, if it
// broke at all. For a node, coming back means that the other link has its share.
func (l *lab) suffer(t *testing.T, victims string, fault func(*process) time.Duration) (silent, back time.Duration) {
	l.awaitCalm(standin.Now())
	coordinator, leader := l.leaders()
	a, b := l.transmitters[0], l.transmitters[1]
	cast := map[string]*process{"coordinator": coordinator, "node": a.process, "leader": leader, "follower": l.follower(leader)}

	began := standin.Now()
	var done time.Duration
	for victim := range strings.SplitSeq(victims, " and ") {
		done = fault(cast[victim])
		defer cast[victim].revive()
	}
	if victims == "node" {
		back = l.awaitRaise(began, b) - began
		silent = max(0, a.radio.Emissions().End()-began)
	} else {
		silent, back = l.awaitCalm(began)
	}
	t.Logf("silent after %v, back after %v", silent, back)

	if lostGrants := victims == "node" || strings.Contains(victims, "coordinator"); lostGrants && began+silent > done+grantLifetime {
		t.Errorf("a transmitter was on air %v after the failure", silent)
	}
	allowed := promised
	if strings.Contains(victims, "leader") {
		allowed += election
	}
	if back > allowed {
		t.Errorf("service was back after %v, and %v is allowed", back, allowed)
	}
	return silent, back
}

// awaitCalm waits until both links have been on air for a while. It returns how
// long after a moment the later of them first broke off, and last came back.
func (l *lab) awaitCalm(since time.Duration) (silent, back time.Duration) {
	harness.Await(l.T, "service is unbroken", func() bool {
		silent, back = 0, 0
		for _, tx := range l.transmitters {
			spells := tx.radio.Emissions().Since(since - pause).Bursts(pause)
			if len(spells) == 0 {
				return false
			}
			last := spells[len(spells)-1]
			if last.End()-max(last.Start(), since) < calm || standin.Now()-last.End() > pause {
				return false
			}
			if len(spells) > 1 {
				silent = max(silent, spells[0].End()-since)
			}
			if last.Start() > since+pause {
				back = max(back, last.Start()-since)
			}
		}
		return true
	})
	return silent, back
}
