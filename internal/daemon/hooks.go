package daemon

import (
	"time"

	"github.com/coexistd/coexistd/internal/daemon/coordinator"
	"github.com/coexistd/coexistd/internal/daemon/node"
	"github.com/coexistd/coexistd/internal/daemon/status"
)

// hooks are how the control loops tell the rest of the daemon of events. Each
// is optional, and none may block.
type hooks struct {
	solved   func(took time.Duration)
	decided  func(status.Decision)
	reacted  func(node string, took time.Duration)
	detected func(node.Detection)
	// changed is set if there is a page to show state and spectra on.
	changed func()
}

func (h hooks) node(opts node.Options) node.Options {
	opts.Reacted, opts.Detected, opts.Changed, opts.KeepSpectra = h.reacted, h.detected, h.changed, h.changed != nil
	return opts
}

func (h hooks) coordinator(opts coordinator.Options) coordinator.Options {
	opts.Solved, opts.Decided = h.solved, h.decided
	return opts
}
