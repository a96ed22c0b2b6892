//go:build cgo

package cluster

import (
	"testing"
	"time"

	"github.com/coexistd/coexistd/test/standin"
)

// TestFailuresAreSafe asserts only what must hold however slow the machine is:
// silence, the limit, and that service returns. TestFailureMatrix has the times.
func TestFailuresAreSafe(t *testing.T) {
	l := newLab(t, 3, usualLease)
	a, b := l.transmitters[0], l.transmitters[1]

	t.Log("the coordinator dies while its standby is frozen")
	acting, _ := l.leaders()
	standby := l.coordinators[0]
	if standby == acting {
		standby = l.coordinators[1]
	}
	standby.freeze()
	expiry := acting.kill() + grantLifetime
	time.Sleep(grantLifetime + grantLifetime/2)
	for _, tx := range l.transmitters {
		if late := tx.radio.Emissions().Since(expiry); len(late) > 0 {
			t.Errorf("%s was on air until %v after its last Grant had expired", tx.name, late.End()-expiry)
		}
	}
	standby.revive()
	l.awaitService(standin.Now(), a, b)

	t.Log("a node freezes, and thaws after its share has gone to the other")
	l.awaitRaise(a.freeze(), b)
	a.revive()
	l.awaitService(standin.Now(), a, b)

	t.Log("a server dies")
	_, leader := l.leaders()
	l.awaitService(l.follower(leader).kill()+grantLifetime, a, b)
}
