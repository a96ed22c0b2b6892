//go:build cgo

package cluster

import (
	"cmp"
	"slices"
	"time"

	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/test/standin"
	"github.com/coexistd/coexistd/units"
)

const (
	// alone is a power that only a link with the channel to itself can be given.
	alone = limit + units.DBm(protectedLoss) - 1
	// slack allows for the test waveform's mean level. A link that rose before
	// the other had come down would add 1.8 dB.
	slack units.Decibel = 0.05
)

// startPrimary brings on a primary user that stays, and waits until both links allow for it.
func (l *lab) startPrimary() {
	for _, tx := range l.transmitters {
		tx.radio.StartPrimary(home, -70)
	}
	for _, tx := range l.transmitters {
		harness.Await(l.T, tx.name+" has come down", func() bool {
			last := tx.radio.Emissions().Since(standin.Now() - time.Second)
			return len(last) > 0 && last[len(last)-1].Power < alone
		})
	}
	l.protectedFrom = standin.Now()
}

// awaitService waits until the transmitters have all been on air since a moment.
func (l *lab) awaitService(since time.Duration, transmitters ...*transmitter) {
	for _, tx := range transmitters {
		harness.Await(l.T, tx.name+" is on air", func() bool { return tx.radio.Emissions().Since(since).AirTime() > 50*time.Millisecond })
	}
}

// awaitRaise returns when a link first took the other's share, after a moment.
func (l *lab) awaitRaise(since time.Duration, tx *transmitter) (at time.Duration) {
	harness.Await(l.T, tx.name+" takes the other's share", func() bool {
		at = tx.radio.Emissions().Since(since).Above(alone).Start()
		return at != 0
	})
	return at
}

// judge checks the summed interference at the protected receiver, at every moment.
func (l *lab) judge() {
	if l.protectedFrom == 0 {
		return
	}
	type edge struct {
		at     time.Duration
		change units.Watt
	}
	var edges []edge
	for _, tx := range l.transmitters {
		emissions := tx.radio.Emissions().Since(l.protectedFrom)
		level := meanLevel(emissions)
		for _, e := range emissions {
			received := e.Power.Add(units.Decibel(level-e.Level) - protectedLoss).Watts()
			edges = append(edges, edge{e.Start, received}, edge{e.End, -received})
		}
	}
	slices.SortFunc(edges, func(a, b edge) int { return cmp.Or(cmp.Compare(a.at, b.at), cmp.Compare(a.change, b.change)) })
	var sum units.Watt
	var worst edge
	for _, e := range edges {
		if sum += e.change; sum > worst.change {
			worst = edge{e.at, sum}
		}
	}
	l.Logf("the most interference was %.3f dBm, and the limit is %v", float64(worst.change.DBm()), limit)
	if worst.change.DBm() > limit.Add(slack) {
		l.Errorf("the limit was broken %v before the end", standin.Now()-worst.at)
	}
}

// meanLevel returns the waveform's level over all its air time. The limit is on
// mean power, and an emission may be too short to show that.
func meanLevel(emissions standin.Emissions) units.DBFS {
	var energy float64
	for _, e := range emissions {
		energy += e.Level.MeanSquare() * (e.End - e.Start).Seconds()
	}
	return units.FromMeanSquare(energy / emissions.AirTime().Seconds())
}
