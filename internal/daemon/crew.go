package daemon

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/coexistd/coexistd/internal/config"
	"github.com/coexistd/coexistd/internal/daemon/coordinator"
	"github.com/coexistd/coexistd/internal/daemon/modem"
	"github.com/coexistd/coexistd/internal/daemon/node"
	"github.com/coexistd/coexistd/internal/daemon/protocol"
	"github.com/coexistd/coexistd/internal/daemon/status"
)

// A crew is the control loops of one process: a host's node and coordinator,
// or all those of a simulation.
type crew struct {
	nodes []*node.Node
	// service is nil on a host that is no candidate for coordinating.
	service *coordinator.Service
	// byName routes Grants when the coordinator is in the same process.
	byName map[string]*node.Node
	// modems are closed when the nodes have stopped.
	modems []io.Closer
}

// addNode adds a node, and connects it to the user's modem if its config names one.
func (c *crew) addNode(opts node.Options) (*node.Node, error) {
	if err := c.connectModem(&opts); err != nil {
		return nil, err
	}
	n := node.New(opts)
	if c.byName == nil {
		c.byName = map[string]*node.Node{}
	}
	c.nodes, c.byName[opts.Config.Node.Name] = append(c.nodes, n), n
	return n, nil
}

func (c *crew) connectModem(opts *node.Options) error {
	cfg := opts.Config
	log := opts.Log.With("node", cfg.Node.Name)
	if tx := cfg.Transmit; tx.Enabled && cfg.Node.Role == config.Transmitter && tx.Source != config.TestSource && tx.Source != config.ExternalSource {
		source, err := modem.OpenSource(cfg, log)
		if err != nil {
			return fmt.Errorf("the source of %s: %w", cfg.Node.Name, err)
		}
		opts.Source, c.modems = source, append(c.modems, source)
	}
	if cfg.Receive.Sink != "" {
		sink, err := modem.OpenSink(cfg, log)
		if err != nil {
			return fmt.Errorf("the sink of %s: %w", cfg.Node.Name, err)
		}
		opts.Sink, c.modems = sink, append(c.modems, sink)
	}
	return nil
}

// sendReport and sendGrant are the transport of a fleet of one.
func (c *crew) sendReport(r protocol.Report) { c.service.Deliver(r) }
func (c *crew) sendGrant(g protocol.Grant)   { c.byName[g.Node].Deliver(g) }

func (c *crew) stopNodes() {
	for _, n := range c.nodes {
		n.Stop()
	}
}

func (c *crew) closeModems() (err error) {
	for _, m := range c.modems {
		err = errors.Join(err, m.Close())
	}
	return err
}

func (c *crew) setOperatorMute(muted bool) {
	for _, n := range c.nodes {
		n.SetOperatorMute(muted)
	}
}

func (c *crew) spectra() []status.Spectrum {
	spectra := []status.Spectrum{}
	for _, n := range c.nodes {
		spectra = append(spectra, n.Spectra()...)
	}
	return spectra
}

func (c *crew) snapshot() status.Snapshot {
	s := status.Snapshot{Nodes: make([]status.Node, len(c.nodes))}
	for i, n := range c.nodes {
		s.Nodes[i] = n.Status()
		if s.Nodes[i].Device == status.Hung {
			s.Unhealthy = fmt.Sprintf("%s: %s", s.Nodes[i].Name, s.Nodes[i].Silence)
		}
		s.Unready = cmp.Or(s.Unready, unready(s.Nodes[i]))
	}
	switch {
	case c.service == nil:
	case c.service.Stalled():
		s.Unhealthy = "the coordinator has stalled"
	default:
		s.Zone = c.service.Status()
	}
	s.Unready = cmp.Or(s.Unhealthy, s.Unready)
	return s
}

// unready says what a node lacks for normal service. Being muted by a plan or
// by the operator is normal service.
func unready(n status.Node) string {
	switch {
	case n.Device != status.Running || n.Grant == nil:
		return fmt.Sprintf("%s: %s", n.Name, cmp.Or(n.Silence, "no Grant from a coordinator"))
	case !n.Sensing:
		return fmt.Sprintf("%s: %s", n.Name, cmp.Or(n.Silence, "not sensing"))
	}
	return ""
}
