package coordinator

import (
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
)

const (
	// guardStep is the least guard, and what it changes by.
	guardStep = 100 * time.Microsecond
	// guardPatience is how long the clocks must stay good before the guard narrows.
	guardPatience = 5 * time.Second
)

// timing keeps the zone's quiet periods lined up.
//
// A transmitter stays silent for the quiet period, widened by its own clock
// error and by the guard. So a listener whose error is within the guard finds
// it silent. The tolerance promised to listeners thus never exceeds any guard
// that a transmitter might still be using, nor the other way round.
type timing struct {
	// needed is what the radios need, and schedule that with as many checks of backups as are wanted now.
	needed, schedule protocol.Schedule
	// alone says that no member can be transmitting while another listens.
	alone            bool
	guard, tolerance time.Duration

	// wanted is the guard that the clocks call for, and neededAt when they last called for most of it.
	wanted, neededAt time.Duration
}

func (t *timing) update(c *Coordinator) {
	var (
		schedule              protocol.Schedule
		members, transmitters int
		worst                 time.Duration
	)
	for _, m := range c.members {
		if m.gone() {
			continue
		}
		members++
		if m.is(protocol.Transmitter) {
			transmitters++
		}
		if m.needs.Period > 0 {
			schedule = schedule.Join(m.needs)
		}
		// A node that is further out mutes itself, and is not worth everyone's air time.
		if err := m.report.ClockError; m.inEpoch && !m.unheard && err <= c.Zone.MaxClockError {
			worst = max(worst, err)
		}
	}
	if schedule.Period > 0 {
		t.needed = schedule
	}
	if t.schedule = t.needed; t.needed.Cycle.BackupEvery > 1 && c.wantsBackupChecks() {
		t.schedule.Cycle.BackupEvery = 1
	}
	open := c.now >= c.opens
	t.alone = open && (members == 1 || transmitters == 0)
	t.follow(worst, c.Zone.MaxClockError, c.now)

	t.guard, t.tolerance = t.wanted, t.wanted
	if !open {
		t.tolerance = 0
	}
	for _, m := range c.members {
		t.respect(m.ledger)
	}
	if t.alone {
		t.guard, t.tolerance = 0, 0
	}
}

// follow keeps the wanted guard at about twice the worst clock error. It widens
// before that error reaches it, and narrows reluctantly.
func (t *timing) follow(worst, limit, now time.Duration) {
	ample := min((2*worst/guardStep+1)*guardStep, limit)
	if ample > t.wanted/2 {
		t.neededAt = now
	}
	if worst >= t.wanted*3/4 || now-t.neededAt > guardPatience {
		t.wanted, t.neededAt = ample, now
	}
}

// respect keeps the promises made in Grants that may still be live.
func (t *timing) respect(live ledger) {
	for _, e := range live {
		if e.Schedule.Period == 0 {
			continue // a Grant without a Schedule lets nobody transmit or listen
		}
		if e.Schedule != t.schedule || e.Alone != t.alone {
			// Without a tolerance nobody looks, and without a look nobody transmits.
			t.tolerance = 0
		}
		t.guard, t.tolerance = max(t.guard, e.Tolerance), min(t.tolerance, e.Guard)
	}
}
