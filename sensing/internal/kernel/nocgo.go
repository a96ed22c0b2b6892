//go:build !cgo

package kernel

import "github.com/coexistd/coexistd/iq"

// Without cgo, the only variant is the portable path.
type variant struct {
	name  string
	lanes int
}

var variants = []variant{{"go-dsp", 1}}

func (variant) fits(int) bool { return true }

func (variant) newPlan(window []float64) spectrum { return newPortablePlan(window) }

func (variant) measure(src iq.Block) Stats { return portableMeasure(src) }

func (variant) envelope(dst []float32, src iq.Block, cell int, dc complex64) {
	portableEnvelope(dst, src, cell, dc)
}
