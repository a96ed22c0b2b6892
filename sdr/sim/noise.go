package sim

import (
	"math"
	"sync"

	"github.com/coexistd/coexistd/iq"
)

// noiseLength is the period of a receiver's noise, in samples. Each receiver
// runs through it in order from its own offset. Jumping about instead would put
// the same samples into one average twice, which fattens a detector's tails.
const noiseLength = 1 << 20

// unitNoise returns complex Gaussian noise with a mean square of 1.
var unitNoise = sync.OnceValue(func() []complex64 {
	random := seeded(0, "thermal noise")
	table := make([]complex64, noiseLength)
	for i := range table {
		table[i] = complex64(complex(random.NormFloat64()/math.Sqrt2, random.NormFloat64()/math.Sqrt2))
	}
	return table
})

// A noiseFloor is what a receiver adds to all that it hears.
type noiseFloor struct {
	format     iq.Format
	meanSquare float64
	dc         complex64
}

var quietTables = cache[noiseFloor, iq.Block]{limit: 16}

// render sets dst to the floor's samples from first on.
func (f noiseFloor) render(dst []complex64, first int64) {
	fill(dst, f.dc)
	addLooped(dst, unitNoise(), first, math.Sqrt(f.meanSquare))
}

// quantised returns one period of the floor as the radio delivers it.
func (f noiseFloor) quantised() iq.Block {
	table := iq.Block{Format: f.format, Data: make([]byte, noiseLength*f.format.Size())}
	samples := make([]complex64, chunk)
	for first := 0; first < noiseLength; first += chunk {
		f.render(samples, int64(first))
		iq.Encode(table.Slice(first, first+chunk), samples)
	}
	return table
}

// A cache shares read-only tables among all the airs of a process. A table
// depends on its key alone, so what is cached never shows in the samples.
type cache[K comparable, V any] struct {
	limit  int
	mu     sync.Mutex
	tables map[K]V
}

func (c *cache[K, V]) get(key K, build func(K) V) V {
	c.mu.Lock()
	defer c.mu.Unlock()
	table, ok := c.tables[key]
	if !ok {
		if c.tables == nil || len(c.tables) >= c.limit {
			c.tables = map[K]V{}
		}
		table = build(key)
		c.tables[key] = table
	}
	return table
}
