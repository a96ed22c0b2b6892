package scaletest

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/units"
)

const (
	// Links are strewn over a square with this much room each, and are this long.
	spacing    units.Metre = 25
	linkLength units.Metre = 4
	// sockets is how many connections the nodes share, since they also share our cores.
	sockets = 16
)

// A crowd is a zone's nodes without their radios. They speak the documented
// protocol through a plain NATS client, and acknowledge at once.
type crowd struct {
	zone  config.Zone
	nodes []*synthetic
	// witness is the monitor that hears the primary user.
	witness *synthetic
	// changedAt is when a Grant last changed an Order, and changes counts those that did.
	changedAt, changes atomic.Int64
}

type synthetic struct {
	client *nats.Conn
	mu     sync.Mutex
	report protocol.Report
	grant  protocol.Grant
}

// newCrowd lays out links, which all start on the first of three channels, among
// a primary user's receivers: one for every four links, and at most 64.
func newCrowd(tb testing.TB, links int) *crowd {
	cfg, err := config.Parse("zone", []byte(`
		channel = [
			{ name = "1", center = "2412 MHz", bandwidth = "8 MHz", limit = "-70 dBm" },
			{ name = "6", center = "2437 MHz", bandwidth = "8 MHz", limit = "-70 dBm" },
			{ name = "11", center = "2462 MHz", bandwidth = "8 MHz", limit = "-70 dBm" },
		]
		fleet.coordinator = true
		losses.exponent = 3.5`))
	harness.Must(tb, err)
	c := &crowd{zone: cfg.Zone}

	random, side := rand.New(rand.NewPCG(1, 1)), float64(spacing)*math.Sqrt(float64(links))
	anywhere := func() *units.Position {
		return &units.Position{X: units.Metre(side * random.Float64()), Y: units.Metre(side * random.Float64())}
	}
	home := &c.zone.Channels[0]
	for i := range min(links/4, 64) {
		home.Protected = append(home.Protected, config.Protected{Name: fmt.Sprint("pu", i), Noise: units.RoomTemperature, Position: anywhere()})
	}
	for i := range links {
		link, at := fmt.Sprint("link", i), anywhere()
		c.add(link+"-tx", protocol.Profile{Role: protocol.Transmitter, Link: link, Position: at, Levels: protocol.Levels{Max: 10, Step: 1, Count: 48}})
		c.add(link+"-rx", protocol.Profile{Role: protocol.Receiver, Link: link, Position: &units.Position{X: at.X + linkLength, Y: at.Y}})
	}
	c.witness = c.add("witness", protocol.Profile{Role: protocol.Monitor})
	return c
}

func (c *crowd) add(name string, profile protocol.Profile) *synthetic {
	profile.Home, profile.Weight = c.zone.Channels[0].Name, 1
	profile.Needs = protocol.Schedule{Period: 20 * time.Millisecond, Look: 2 * time.Millisecond, Retune: 2 * time.Millisecond, LongEvery: 5}
	n := &synthetic{report: protocol.Report{Version: protocol.Version, Node: name, Session: 1, ClockError: 100 * time.Microsecond, Profile: profile}}
	for _, ch := range c.zone.Channels {
		n.report.Observations = append(n.report.Observations,
			protocol.Observation{Channel: ch.Name, Band: ch.Band, Age: time.Millisecond, Temperature: 1234.5678, Noise: 1198.7654})
	}
	c.nodes = append(c.nodes, n)
	return n
}

// connect sets the nodes going, with their heartbeats spread evenly, until the test ends.
func (c *crowd) connect(tb testing.TB, url string) {
	for i, n := range c.nodes {
		if n.client = c.nodes[i%sockets].client; n.client == nil {
			n.client = harness.DialNATS(tb, url)
		}
		_, err := n.client.Subscribe("coexistd.default.grant."+n.report.Node, func(m *nats.Msg) { c.obey(n, m.Data) })
		harness.Must(tb, err)
	}
	var beating sync.WaitGroup
	tb.Cleanup(beating.Wait)
	beating.Go(func() {
		const turns = 50
		ticker := time.NewTicker(protocol.Heartbeat(c.zone.GrantLifetime) / turns)
		for turn := 0; tb.Context().Err() == nil; turn = (turn + 1) % turns {
			<-ticker.C
			for i := turn; i < len(c.nodes); i += turns {
				c.nodes[i].send(func(*protocol.Report) {})
			}
		}
	})
}

func (c *crowd) obey(n *synthetic, data []byte) {
	var g protocol.Grant
	if json.Unmarshal(data, &g) != nil {
		return
	}
	n.mu.Lock()
	last := n.grant
	n.grant, n.report.Applied, n.report.OnAir = g, g.ID, g.Transmit
	n.mu.Unlock()
	if g.Order != last.Order {
		c.changedAt.Store(int64(clock.Real{}.Now()))
		c.changes.Add(1)
	}
	if g.Order != last.Order || g.ID.Epoch != last.ID.Epoch || g.Schedule != last.Schedule || g.Guard != last.Guard || g.Tolerance != last.Tolerance {
		n.send(func(*protocol.Report) {})
	}
}

func (n *synthetic) send(amend func(*protocol.Report)) {
	n.mu.Lock()
	defer n.mu.Unlock()
	amend(&n.report)
	n.report.Seq++
	n.report.SentAt = clock.Real{}.Now()
	n.report.ZoneTime = n.report.SentAt
	if data, err := json.Marshal(&n.report); err == nil {
		_ = n.client.Publish("coexistd.default.report."+n.report.Node, data) // a zone without Reports never settles
	}
}

// census counts the nodes that have a Grant of the epoch, and the links on air.
func (c *crowd) census(epoch uint64) (granted, onAir int) {
	for _, n := range c.nodes {
		n.mu.Lock()
		if n.grant.ID.Epoch == epoch {
			granted++
		}
		if n.grant.Transmit {
			onAir++
		}
		n.mu.Unlock()
	}
	return granted, onAir
}

// steady returns the coordinator's word that every link is on air as planned; see protocol.Grant.
func (c *crowd) steady() uint64 {
	c.witness.mu.Lock()
	defer c.witness.mu.Unlock()
	return c.witness.grant.Steady
}
