package control

import (
	"slices"
	"sync/atomic"

	"github.com/coexistd/coexistd/daemon/internal/node"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/internal/status"
)

// A watchedSource notes whether the user's modem has ever had anything to send.
// Until it has, its link is on air with a power and a rate, and carries only silence.
type watchedSource struct {
	node.Source
	delivered atomic.Bool
}

func (s *watchedSource) Fill(dst []complex64, room int) {
	s.Source.Fill(dst, room)
	if !s.delivered.Load() && slices.ContainsFunc(dst, func(sample complex64) bool { return sample != 0 }) {
		s.delivered.Store(true)
	}
}

// noteIdleSources says so of each link that is on air, but whose source has never delivered.
func (c *Loops) noteIdleSources(s *status.Snapshot) {
	idle := reason.Text("its source has never delivered a signal")
	for _, n := range s.Nodes {
		if source := c.sources[n.Name]; source == nil || source.delivered.Load() || !n.Transmitting || n.Grant == nil {
			continue
		}
		n.Grant.Reason = idle
		if s.Zone == nil {
			continue
		}
		if i := slices.IndexFunc(s.Zone.Links, func(l status.Link) bool { return l.Name == n.Link && l.Transmitting }); i >= 0 {
			s.Zone.Links[i].Reason = idle
		}
	}
}
