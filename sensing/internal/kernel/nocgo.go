//go:build !cgo

package kernel

import "github.com/coexistd/coexistd/iq"

// Without cgo, the only variant is the portable path.
type variant struct{ name string }

var variants = []variant{{"go-dsp"}}

func (variant) fits(int) bool { return true }

func (variant) newPlan(window []float64) spectrum { return newPortablePlan(window) }

func (variant) measure(src iq.Block) Stats { return portableMeasure(src) }

func (variant) filter(dst []complex64, src iq.Block, taps Taps, step int) {
	portableFilter(dst, src, taps, step)
}
