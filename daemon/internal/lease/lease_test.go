package lease

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/clock"
)

const (
	duration = 2 * time.Second
	round    = duration / roundsPerLease
	tick     = 5 * time.Millisecond
)

var seeds = flag.Uint64("seeds", 16, "how many schedules of faults TestTermsNeverOverlap tries")

// A world is a store and its candidates in virtual time.
type world struct {
	*testing.T
	clock      clock.Virtual
	record     Record
	revision   Revision
	writes     Revision
	candidates []*candidate
	// delay and lost decide the fate of each request and each answer.
	delay func() time.Duration
	lost  func() bool
}

// A candidate is a Lease, and its path to the store.
type candidate struct {
	*Lease
	world *world
	cut   bool
}

func newWorld(t *testing.T) *world {
	w := &world{T: t, delay: func() time.Duration { return time.Millisecond }, lost: func() bool { return false }}
	t.Cleanup(func() {
		for _, c := range w.candidates {
			c.Stop()
		}
		w.clock.Run()
	})
	return w
}

func (w *world) start(cfg Config, offset time.Duration, drift float64) *candidate {
	c := &candidate{world: w}
	cfg.ID = fmt.Sprint("candidate ", len(w.candidates))
	c.Lease = New(cfg, c, clock.Skewed{Base: &w.clock, Offset: offset, Drift: drift})
	w.candidates = append(w.candidates, c)
	w.clock.Go(c.Run)
	return c
}

// pair returns a holder and its standby.
func (w *world) pair() (holder, standby *candidate) {
	holder = w.start(Config{Duration: duration}, 0, 0)
	w.await(holder)
	standby = w.start(Config{Duration: duration}, time.Hour, 0)
	w.run(duration)
	return holder, standby
}

func (w *world) wipe() { w.record, w.revision = Record{}, 0 }

// run lets time pass, checks that Terms do not overlap, and returns the holder, if any.
func (w *world) run(d time.Duration) (holder *candidate) {
	for ; d > 0; d -= tick {
		w.clock.RunFor(tick)
		holder = nil
		for _, c := range w.candidates {
			if !c.holds() {
				continue
			}
			if holder != nil {
				w.Fatalf("at %v, both %s and %s hold the lease", w.clock.Now(), holder.ID, c.ID)
			}
			holder = c
		}
	}
	return holder
}

// await returns how long c takes to get the lease.
func (w *world) await(c *candidate) time.Duration {
	w.Helper()
	start := w.clock.Now()
	for w.run(tick) != c {
		if w.clock.Now()-start > time.Minute {
			w.Fatalf("%s never got the lease", c.ID)
		}
	}
	return w.clock.Now() - start
}

func (c *candidate) holds() bool { return c.Term().Epoch != 0 && c.clock.Now() < c.Term().Until }

// call has the store run f. A call that fails may still take effect, even later.
func (c *candidate) call(f func()) error {
	w := c.world
	there, back := w.delay(), w.delay()
	if c.cut || w.lost() {
		if !c.cut && w.lost() {
			w.clock.After(there, f)
		}
		w.clock.Sleep(duration / 4)
		return errors.New("timeout")
	}
	w.clock.After(there, f)
	w.clock.Sleep(there + back)
	return nil
}

func (c *candidate) Get() (record Record, revision Revision, err error) {
	err = c.call(func() { record, revision = c.world.record, c.world.revision })
	return record, revision, err
}

func (c *candidate) Swap(next Record, latest Revision) (revision Revision, err error) {
	w := c.world
	err = c.call(func() {
		if next.Released && c.holds() {
			w.Errorf("%s released the lease within its Term", c.ID)
		}
		if latest == w.revision {
			w.writes++
			w.record, w.revision, revision = next, w.writes, w.writes
		}
	})
	if err == nil && revision == 0 {
		err = ErrConflict
	}
	return revision, err
}

func within(t *testing.T, what string, got, least, most time.Duration) {
	t.Helper()
	if got < least || got > most {
		t.Errorf("%s took %v, want %v to %v", what, got, least, most)
	}
}

func TestAnEmptyStoreIsWaitedOut(t *testing.T) {
	w := newWorld(t)
	c := w.start(Config{Duration: duration, EpochFloor: 40}, 0, 0)
	within(t, "the first Term", w.await(c), duration, duration+2*tick)
	if term := c.Term(); term.Epoch != 41 || !term.Inherited {
		t.Errorf("got %+v, want epoch 41, inherited", term)
	}
}

func TestAHolderKeepsItsEpochThroughABriefOutage(t *testing.T) {
	w := newWorld(t)
	holder, _ := w.pair()
	epoch := holder.Term().Epoch
	holder.cut = true
	w.run(duration / 2)
	holder.cut = false
	if w.run(time.Minute) != holder || holder.Term().Epoch != epoch {
		t.Errorf("epoch %d has become %+v", epoch, holder.Term())
	}
}

func TestTheStandbyWaitsForTheHoldersDuration(t *testing.T) {
	w := newWorld(t)
	holder := w.start(Config{Duration: 3 * duration}, 0, 0)
	w.await(holder)
	standby := w.start(Config{Duration: duration}, 0, 0)
	w.run(duration)
	holder.cut = true
	within(t, "the takeover", w.await(standby), 3*(duration-round), 3*duration+round+2*tick)
	if got, old := standby.Term().Epoch, holder.Term().Epoch; got != old+1 {
		t.Errorf("epoch %d follows %d", got, old)
	}
}

func TestAReleaseLetsTheStandbyInAtOnce(t *testing.T) {
	w := newWorld(t)
	holder, standby := w.pair()
	holder.Stop()
	within(t, "the handover", w.await(standby), 0, round+2*tick)
}

func TestAWitnessedEpochIsOvertaken(t *testing.T) {
	w := newWorld(t)
	holder, _ := w.pair()
	holder.Witness(holder.Term().Epoch)
	if !holder.holds() {
		t.Fatal("its own epoch ended the Term")
	}
	holder.Witness(70)
	if holder.holds() {
		t.Fatal("a higher epoch did not end the Term")
	}
	within(t, "the next Term", w.await(holder), 0, tick)
	if got := holder.Term().Epoch; got != 71 {
		t.Errorf("got epoch %d, want 71", got)
	}
}

func TestAWitnessThatIsAlwaysAheadEndsFewTerms(t *testing.T) {
	for name, ahead := range map[string]func(ours, last uint64) uint64{
		"one above ours": func(ours, _ uint64) uint64 { return ours + 1 },
		"counting":       func(_, last uint64) uint64 { return last + 1000 },
	} {
		w := newWorld(t)
		holder, _ := w.pair()
		terms, claimed := map[uint64]time.Duration{}, uint64(0)
		for range 5 * witnessInterval / round {
			claimed = ahead(holder.Term().Epoch, claimed)
			if holder.Witness(claimed); w.run(round) == holder {
				terms[holder.Term().Epoch] += round
			}
		}
		if len(terms) != witnessesInARow+4 {
			t.Errorf("%s: in five minutes, the Terms were %v", name, terms)
		}

		// A node that truly obeys a later epoch is served all the same.
		holder.Witness(1 << 40)
		w.run(witnessInterval)
		if holder.Witness(1 << 40); w.run(round) != holder || holder.Term().Epoch <= 1<<40 {
			t.Errorf("%s: the Term is %+v", name, holder.Term())
		}
	}
}

func TestAWitnessThatCountsFasterThanTheStoreAnswersLeavesAHolder(t *testing.T) {
	w := newWorld(t)
	w.delay = func() time.Duration { return tick }
	holder, standby := w.pair()
	var without time.Duration
	for i := range uint64(2 * witnessInterval / tick) {
		holder.Witness(1000 * i)
		standby.Witness(1000 * i)
		if w.run(tick) == nil {
			without += tick
		}
	}
	within(t, "all that was without a holder", without, tick, duration)
}

func TestALapsedTermIsNotResumed(t *testing.T) {
	w := newWorld(t)
	c := w.start(Config{Duration: duration}, 0, 0)
	w.await(c)
	c.cut = true
	if w.run(duration) != nil {
		t.Fatal("the Term outlasted the lease")
	}
	c.cut = false
	w.await(c)
	if got := c.Term().Epoch; got != 2 {
		t.Errorf("got epoch %d, want 2", got)
	}
}

// The lease is made so long that the drift comes to many ticks.
func TestDriftIsAllowedFor(t *testing.T) {
	const long = 1000 * time.Second
	w := newWorld(t)
	slow := w.start(Config{Duration: long}, 0, -protocol.MaxDrift/2)
	w.clock.RunFor(long + time.Second)
	slow.wake.Notify() // one last renewal, just before the challenger first looks
	w.run(tick)
	slow.cut = true
	fast := w.start(Config{Duration: duration}, 0, protocol.MaxDrift/2)
	w.clock.RunFor(long - time.Second)
	if !slow.holds() {
		t.Fatal("the Term ended early")
	}
	w.await(fast)
}

// A long delay also stands for a frozen process: to the store and to the other
// candidates the two are the same.
func TestTermsNeverOverlap(t *testing.T) {
	terms := 0
	for seed := range *seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { terms += storm(t, rand.New(rand.NewPCG(seed, 0))) })
	}
	if terms < 5*int(*seeds) {
		t.Errorf("only %d Terms began, too few to show anything", terms)
	}
}

// storm throws random faults at three candidates, and returns how many Terms began.
func storm(t *testing.T, random *rand.Rand) (terms int) {
	w := newWorld(t)
	upTo := func(d time.Duration) time.Duration { return time.Duration(random.Int64N(int64(d))) }
	calmDelay, calmLoss := w.delay, w.lost
	loss, stall := random.Float64()*0.4, random.Float64()*0.1
	w.lost = func() bool { return random.Float64() < loss }
	w.delay = func() time.Duration {
		if random.Float64() < stall {
			return upTo(3 * duration)
		}
		return upTo(round / 2)
	}
	start := func() *candidate {
		return w.start(Config{Duration: duration}, upTo(time.Hour), (random.Float64()-0.5)*protocol.MaxDrift)
	}
	running := []*candidate{start(), start(), start()}

	var latest protocol.Term
	for range 90 * time.Second / tick {
		switch i := random.IntN(len(running)); random.IntN(2500) {
		case 0:
			w.wipe()
		case 1, 2:
			running[i].cut = !running[i].cut
		case 3, 4:
			running[i].Stop() // a crash if it is cut off, and else an orderly exit
			running[i] = start()
		}
		holder := w.run(tick)
		if holder != nil && holder.Term().Epoch != latest.Epoch {
			if holder.Term().Epoch < latest.Epoch {
				t.Fatalf("epoch %d follows %d", holder.Term().Epoch, latest.Epoch)
			}
			latest = holder.Term()
			terms++
		}
		for _, c := range running {
			c.Witness(latest.Epoch) // as nodes' Reports do
		}
	}

	w.delay, w.lost = calmDelay, calmLoss
	for _, c := range running {
		c.cut = false
	}
	if w.run(8*duration) == nil {
		t.Error("nobody holds the lease after the faults have ended")
	}
	return terms
}

func TestNoEpochLeavesTheZoneWithoutACoordinator(t *testing.T) {
	for _, epoch := range []uint64{protocol.PlausibleEpoch - 1, protocol.PlausibleEpoch, protocol.PlausibleEpoch + 1, protocol.MaxEpoch - 1, protocol.MaxEpoch, protocol.MaxEpoch + 1, math.MaxUint64} {
		for _, recorded := range []bool{false, true} {
			w := newWorld(t)
			if recorded {
				w.record, w.revision, w.writes = Record{Holder: "an old host", Epoch: epoch, Duration: duration}, 1, 1
			}
			c := w.start(Config{Duration: duration, EpochFloor: 40}, 0, 0)
			for range 4 {
				w.await(c)
				before := c.Term().Epoch
				c.Witness(epoch)
				if w.run(round); before > protocol.MaxEpoch || !c.holds() && epoch > protocol.PlausibleEpoch {
					t.Fatalf("after %d, recorded %t: the Term of epoch %d is %+v", epoch, recorded, before, c.Term())
				}
				c.cut = true
				w.run(2 * duration)
				c.cut = false
			}
		}
	}
}

func TestAStandbyCountsOnFromARestartedCount(t *testing.T) {
	w := newWorld(t)
	w.record, w.revision, w.writes = Record{Holder: "an old host", Epoch: protocol.MaxEpoch, Duration: duration}, 1, 1
	first := w.start(Config{Duration: duration, EpochFloor: 40}, 0, 0)
	w.run(round)
	second := w.start(Config{Duration: duration, EpochFloor: 40}, 0, 0)
	w.await(first)
	w.run(duration)
	first.cut = true
	if w.await(second); second.Term().Epoch <= first.Term().Epoch {
		t.Errorf("epoch %d follows %d", second.Term().Epoch, first.Term().Epoch)
	}
}
