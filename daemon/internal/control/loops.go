// Package control owns the control loops of one process, which a host runs in
// real time and a simulation in virtual time.
package control

import (
	"cmp"
	"fmt"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/coordinator"
	"github.com/coexistd/coexistd/daemon/internal/modem"
	"github.com/coexistd/coexistd/daemon/internal/node"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/lifecycle"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/internal/status"
)

// Loops are a host's node and coordinator, or all those of a simulation.
type Loops struct {
	Nodes []*node.Node
	// Coordinator is nil on a host that is no candidate for coordinating.
	Coordinator *coordinator.Service
	// byName routes Grants when the coordinator is in the same process.
	byName map[string]*node.Node
	modems lifecycle.Group
	// sources holds those of the users' modems, by node.
	sources map[string]*watchedSource
}

// AddNode adds a node, and connects it to the user's modem if its config names one.
func (c *Loops) AddNode(opts node.Options) (*node.Node, error) {
	if c.byName == nil {
		c.byName, c.sources = map[string]*node.Node{}, map[string]*watchedSource{}
	}
	if err := c.connectModem(&opts); err != nil {
		return nil, err
	}
	n := node.New(opts)
	c.Nodes, c.byName[opts.Config.Node.Name] = append(c.Nodes, n), n
	return n, nil
}

func (c *Loops) connectModem(opts *node.Options) error {
	cfg := opts.Config
	log := opts.Log.With("node", cfg.Node.Name)
	if tx := cfg.Transmit; tx.Enabled && cfg.Node.Role == config.Transmitter && tx.Source.IsModem() {
		source, err := modem.OpenSource(cfg, log)
		if err != nil {
			return fmt.Errorf("the source of %s: %w", cfg.Node.Name, err)
		}
		watched := &watchedSource{Source: source}
		opts.Source, c.sources[cfg.Node.Name] = watched, watched
		c.modems.Start("the source of "+cfg.Node.Name, source)
	}
	if cfg.Receive.Sink.IsModem() {
		sink, err := modem.OpenSink(cfg, log)
		if err != nil {
			return fmt.Errorf("the sink of %s: %w", cfg.Node.Name, err)
		}
		opts.Sink = sink
		c.modems.Start("the sink of "+cfg.Node.Name, sink)
	}
	return nil
}

// SendReport and SendGrant are the transport of a fleet of one.
func (c *Loops) SendReport(r protocol.Report) { c.Coordinator.Deliver(r) }

// SendGrant is the way back.
func (c *Loops) SendGrant(g protocol.Grant) { c.byName[g.Node].Deliver(g) }

// StopModems disconnects the users' modems, once the nodes have stopped.
func (c *Loops) StopModems() error { return c.modems.Stop() }

// SetOperatorMute keeps every transmitter silent, or lets it go on.
func (c *Loops) SetOperatorMute(muted bool) {
	for _, n := range c.Nodes {
		n.SetOperatorMute(muted)
	}
}

// Spectra returns each node's latest spectra.
func (c *Loops) Spectra() []status.Spectrum {
	spectra := []status.Spectrum{}
	for _, n := range c.Nodes {
		spectra = append(spectra, n.Spectra()...)
	}
	return spectra
}

// Snapshot describes the nodes, and the zone if it is coordinated here.
func (c *Loops) Snapshot() status.Snapshot {
	s := status.Snapshot{Nodes: make([]status.Node, len(c.Nodes))}
	for i, n := range c.Nodes {
		s.Nodes[i] = n.Status()
		if s.Nodes[i].Device == status.Hung {
			s.Unhealthy = unready(s.Nodes[i])
		}
		s.Unready = cmp.Or(s.Unready, unready(s.Nodes[i]))
	}
	switch {
	case c.Coordinator == nil:
	case c.Coordinator.Stalled():
		s.Unhealthy = reason.Of(reason.CoordinatorStalled)
	default:
		s.Zone = c.Coordinator.Status()
	}
	s.Unready = cmp.Or(s.Unhealthy, s.Unready)
	c.noteIdleSources(&s)
	return s
}

// unready says what a node lacks for normal service. Being muted by a plan or
// by the operator is normal service.
func unready(n status.Node) reason.Reason {
	switch {
	case n.Device != status.Running || n.Grant == nil:
		return reason.Of(reason.NodeDown, n.Name, cmp.Or(n.Silence, reason.Of(reason.NoGrant)).String())
	case !n.Sensing:
		return reason.Of(reason.NodeDown, n.Name, cmp.Or(n.Silence, reason.Of(reason.NotSensing)).String())
	}
	return reason.Reason{}
}
