// Package fleet owns the traffic between hosts: it carries Reports and Grants
// over NATS, keeps the zone's lease in JetStream, and embeds the server where no
// other is named. docs/protocol.md describes what goes over the wire.
package fleet

import (
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/lease"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/daemon/internal/throttle"
	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/internal/lifecycle"
	"github.com/coexistd/coexistd/internal/natszone"
	"github.com/coexistd/coexistd/internal/status"
)

const (
	// farewell is how long a stop waits for the server to take the last messages.
	farewell = 500 * time.Millisecond
	// backlog is how many received messages may wait for a handler. More are dropped.
	backlog = 8192
)

// A Conn is one host's place in a zone. Only Run blocks.
type Conn struct {
	stopper  lifecycle.Stopper
	cfg      config.Fleet
	node     string
	subjects natszone.Subjects
	log      *slog.Logger
	warnings *slog.Logger

	options nats.Options
	store   *bucket      // nil unless this host is a candidate
	server  *embedded    // nil unless this host runs it
	lease   *lease.Lease // nil unless this host is a candidate

	// The client holds its lock while it dials or a write is stuck, so the
	// control loops never call it: they fill the outboxes and read these atomics.
	reports   *outbox[[]byte]
	grants    *outbox[protocol.Grant]
	onReport  atomic.Pointer[func(protocol.Report)]
	onGrant   atomic.Pointer[func(protocol.Grant)]
	connected atomic.Bool
	bad       atomic.Uint64
}

// Join starts the embedded server, if there is to be one. It fails only for
// what waiting cannot mend, such as a bad file or a taken port.
func Join(cfg config.Fleet, node string, log *slog.Logger) (*Conn, error) {
	c := &Conn{
		cfg: cfg, node: node, subjects: natszone.Of(cfg.Zone), log: log, warnings: throttle.Logger(log, clock.Real{}),
		reports: newOutbox[[]byte](), grants: newOutbox[protocol.Grant](), stopper: lifecycle.NewStopper(),
	}
	if cfg.Coordinator && cfg.Lease <= 0 {
		return nil, fmt.Errorf("fleet.lease is %v, and must be positive", cfg.Lease)
	}
	var err error
	if c.options, err = c.clientOptions(); err != nil {
		return nil, err
	}
	if cfg.Coordinator {
		c.store = &bucket{subjects: c.subjects, timeout: min(cfg.Lease/4, time.Second), warnings: c.warnings}
		c.lease = lease.New(lease.Config{
			ID:       node + " " + rand.Text(),
			Duration: cfg.Lease,
			// An embedded server forgets the epoch when it stops. The date is
			// above any that it can have reached, unless the clock was set back.
			EpochFloor: uint64(max(0, time.Now().Unix())),
		}, c.store, clock.Real{})
	}
	return c, nil
}

// SendReport sends r if it can do so promptly. It keeps nothing that r points to.
func (c *Conn) SendReport(r protocol.Report) {
	data, err := encodeReport(r)
	if err != nil {
		c.warnings.Warn("cannot encode a Report", "error", err)
		return
	}
	c.reports.put(address{r.Node, r.Session}, data)
}

// SendGrant sends g to its node if it can do so promptly.
func (c *Conn) SendGrant(g protocol.Grant) { c.grants.put(address{g.Node, g.Session}, g) }

// OnGrant has f called with this node's Grants, one at a time.
func (c *Conn) OnGrant(f func(protocol.Grant)) { c.onGrant.Store(&f) }

// OnReport has f called with all of the zone's Reports, one at a time. Only a candidate gets any.
func (c *Conn) OnReport(f func(protocol.Report)) { c.onReport.Store(&f) }

// Lease returns the zone's lease, timed by clock.Real. It is nil unless this host is a candidate.
func (c *Conn) Lease() protocol.Lease {
	if c.lease == nil {
		return nil
	}
	return c.lease
}

// Status says how the connection is doing.
func (c *Conn) Status() status.Fleet {
	return status.Fleet{Zone: c.cfg.Zone, Connected: c.connected.Load(), Candidate: c.cfg.Coordinator, BadMessages: c.bad.Load()}
}

// Stop ends the Term at once, and makes Run return.
func (c *Conn) Stop() {
	if c.lease != nil {
		c.lease.Stop()
	}
	c.stopper.Stop()
}

// Run connects, and again whenever the server is lost. After Stop it hands back
// the lease, sends what is waiting and stops the embedded server. It gives up on
// a server that does not answer.
func (c *Conn) Run() error {
	ctx, done := c.stopper.Context(), make(chan struct{})
	go func() {
		defer close(done)
		c.carry(ctx)
	}()
	<-ctx.Done()
	select {
	case <-done:
	case <-time.After(2 * farewell):
	}
	c.connected.Store(false)
	if c.server != nil {
		c.server.close()
	}
	return nil
}

// carry passes messages both ways until ctx ends.
func (c *Conn) carry(ctx context.Context) {
	client, err := c.connect(c.options)
	if err != nil {
		c.log.Error("cannot use NATS", "error", err)
		return
	}
	defer client.Close()

	var tasks sync.WaitGroup
	defer tasks.Wait()
	if c.store != nil {
		tasks.Go(func() { c.store.tend(ctx, client) })
		tasks.Go(c.lease.Run)
	}

	// Publishing fails only without a connection, which is logged as such.
	report := func(node string, data []byte) { _ = client.Publish(c.subjects.Report(node), data) }
	grant := func(node string, g protocol.Grant) {
		if data, err := encodeGrant(g); err != nil {
			c.warnings.Warn("cannot encode a Grant", "error", err)
		} else {
			_ = client.Publish(c.subjects.Grant(node), data)
		}
	}
	for {
		select {
		case <-c.reports.filled:
			c.reports.drain(report)
		case <-c.grants.filled:
			c.grants.drain(grant)
		case <-ctx.Done():
			c.reports.drain(report)
			c.grants.drain(grant)
			if c.connected.Load() {
				_ = client.FlushTimeout(farewell) // what is lost now expires instead
			}
			return
		}
	}
}

// connect returns a subscribed client, which may still be looking for a server.
func (c *Conn) connect(options nats.Options) (*nats.Conn, error) {
	subscribed := make(chan struct{})
	defer close(subscribed)
	options.ConnectedCB = func(client *nats.Conn) {
		<-subscribed
		_ = client.FlushTimeout(patience) // once this is answered, the subscriptions are in force
		c.connected.Store(true)
		server := "embedded"
		if c.server == nil {
			server = client.ConnectedUrlRedacted()
		}
		c.log.Info("connected to NATS", "server", server, "zone", c.cfg.Zone)
	}
	options.ReconnectedCB = options.ConnectedCB
	options.DisconnectedErrCB = func(_ *nats.Conn, err error) {
		if c.connected.Swap(false) && err != nil {
			c.log.Warn("lost the NATS server", "error", err)
		}
	}
	options.ReconnectErrCB = func(_ *nats.Conn, err error) { c.warnings.Warn("cannot connect to NATS", "error", err) }
	options.AsyncErrorCB = func(_ *nats.Conn, _ *nats.Subscription, err error) { c.warnings.Warn("NATS error", "error", err) }

	client, err := options.Connect()
	if err != nil {
		return nil, err
	}
	err = subscribe(c, client, c.subjects.Grant(c.node), decodeGrant, &c.onGrant)
	if err == nil && c.cfg.Coordinator {
		err = subscribe(c, client, c.subjects.AllReports(), decodeReport, &c.onReport)
	}
	if err != nil {
		client.Close()
		return nil, err
	}
	return client, nil
}

func subscribe[M any](c *Conn, client *nats.Conn, subject string,
	decode func(zone natszone.Subjects, subject string, data []byte) (M, error), handler *atomic.Pointer[func(M)],
) error {
	subscription, err := client.Subscribe(subject, func(m *nats.Msg) {
		if message, err := decode(c.subjects, m.Subject, m.Data); err != nil {
			c.bad.Add(1)
			c.warnings.Warn("dropped a bad message", "error", fmt.Errorf("%s: %w", m.Subject, err))
		} else if handle := handler.Load(); handle != nil {
			(*handle)(message)
		}
	})
	if err != nil {
		return err
	}
	return subscription.SetPendingLimits(backlog, nats.DefaultSubPendingBytesLimit)
}
