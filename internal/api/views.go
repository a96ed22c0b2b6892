package api

import (
	"cmp"
	"slices"

	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/internal/status"
)

// Channels returns the widest view of the channels that a process has: its
// zone's if it coordinates, and otherwise that of its own radio, while it senses.
// A channel is occupied there too if the radio's Grant says so.
func Channels(s status.Snapshot) []status.Channel {
	switch {
	case s.Zone != nil:
		return s.Zone.Channels
	case len(s.Nodes) > 0 && s.Nodes[0].Sensing && s.Nodes[0].Device == status.Running:
		return knownTo(s.Nodes[0])
	}
	return nil
}

func knownTo(n status.Node) []status.Channel {
	channels := slices.Clone(n.Channels)
	for i := range channels {
		c := &channels[i]
		if c.Occupied {
			c.HeardBy = []string{n.Name}
		}
		if g := n.Grant; g != nil && g.Channel == c.Name && g.Shared && !g.Sounding {
			c.Occupied = true
		}
	}
	return channels
}

// Lacks says what protection a process's zone goes without, if any. The
// coordinator can name the cause, while a node sees only the effect.
func Lacks(s status.Snapshot) (lacks reason.Reason) {
	if s.Zone != nil {
		lacks = s.Zone.Lacks
	}
	for _, n := range s.Nodes {
		lacks = cmp.Or(lacks, n.Lacks)
	}
	return lacks
}

// PermitOf says what the named node's link may do. It does not rely on the
// node's loop to have noticed a mute, since that loop may hang in a driver.
func PermitOf(s status.Snapshot, node string) Permit {
	i := slices.IndexFunc(s.Nodes, func(n status.Node) bool { return n.Name == node })
	if i < 0 {
		return Permit{Node: node, Silence: reason.Of(reason.NodeRemoved)}
	}
	n := s.Nodes[i]
	p := Permit{Node: n.Name, Link: n.Link}
	switch {
	case s.OperatorMute:
		p.Silence = reason.Of(reason.OperatorMute)
	case n.Grant == nil:
		p.Silence = cmp.Or(n.Silence, reason.Of(reason.NoGrant))
	case n.Device != status.Running || !n.Grant.Transmit:
		p.Silence = cmp.Or(n.Silence, n.Grant.Reason, reason.Text("not granted"))
	default:
		p.Transmit = true
	}
	if n.Grant != nil {
		p.Grant = new(*n.Grant)
		p.Grant.Transmit = p.Transmit
	}
	return p
}
