package sim

import (
	"hash/fnv"
	"math"
	"math/rand/v2"

	"github.com/coexistd/coexistd/units"
)

// isolation is the loss from a radio's transmitter into its own receiver.
const isolation units.Decibel = 60

type path struct{ from, to string }

// terrain knows the loss between any two places. It never changes.
type terrain struct {
	seed      uint64
	model     units.PathLoss
	shadowing units.Decibel
	places    map[string]units.Position
	given     map[path]units.Decibel
}

func newTerrain(s Scene, places map[string]units.Position) terrain {
	t := terrain{s.Seed, s.PathLoss, s.Shadowing, places, map[path]units.Decibel{}}
	for _, l := range s.Losses {
		t.given[path{l.To, l.From}] = l.Loss
	}
	for _, l := range s.Losses {
		t.given[path{l.From, l.To}] = l.Loss
	}
	return t
}

func (t terrain) loss(from, to string) units.Decibel {
	if loss, ok := t.given[path{from, to}]; ok {
		return loss
	}
	p, knownFrom := t.places[from]
	q, knownTo := t.places[to]
	switch {
	case !knownFrom || !knownTo:
		return units.Decibel(math.NaN())
	case from == to:
		return isolation
	}
	loss := t.model.AtOneMetre
	if t.model.Exponent > 0 { // otherwise 0·log 0 lurks between places that coincide
		loss = t.model.Between(p, q)
	}
	shadow := seeded(t.seed, "shadow", min(from, to), max(from, to)).NormFloat64()
	return max(0, loss+t.shadowing*units.Decibel(shadow))
}

// coupling returns the share of the power sent at from that arrives at to.
func (t terrain) coupling(from, to string) float64 { return (-t.loss(from, to)).Ratio() }

// seeded returns the random stream for one purpose. Streams go by name, so
// adding to a scene or reordering it leaves the rest of it as it was.
func seeded(seed uint64, names ...string) *rand.Rand {
	hash := fnv.New64a()
	for _, name := range names {
		_, _ = hash.Write(append([]byte(name), 0)) // a hash never fails
	}
	return rand.New(rand.NewPCG(seed, hash.Sum64()))
}
