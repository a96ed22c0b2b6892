package control

import (
	"time"

	"github.com/coexistd/coexistd/daemon/internal/coordinator"
	"github.com/coexistd/coexistd/daemon/internal/node"
	"github.com/coexistd/coexistd/daemon/internal/policy"
	"github.com/coexistd/coexistd/internal/status"
)

// Hooks are how the control loops tell the rest of the daemon of events. Each
// is optional, and none may block.
type Hooks struct {
	Solved   func(took time.Duration)
	Decided  func(status.Decision)
	Reacted  func(node string, took time.Duration)
	Detected func(node.Detection)
	// Policy is no hook but the user's own policy in Go, and runs beside the loops.
	Policy policy.Func
	// Changed is set if there is a page to show state and spectra on.
	Changed func()
}

// Node adds the hooks to a node's options.
func (h Hooks) Node(opts node.Options) node.Options {
	opts.Reacted, opts.Detected, opts.Changed, opts.KeepSpectra = h.Reacted, h.Detected, h.Changed, h.Changed != nil
	return opts
}

// Coordinator adds the hooks to a coordinator's options.
func (h Hooks) Coordinator(opts coordinator.Options) coordinator.Options {
	opts.Solved, opts.Decided, opts.Policy = h.Solved, h.Decided, h.Policy
	return opts
}
