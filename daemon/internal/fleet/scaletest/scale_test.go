package scaletest

import (
	"fmt"
	"log/slog"
	"math"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/coordinator"
	"github.com/coexistd/coexistd/daemon/internal/fleet"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/test/harness"
)

// BenchmarkReportToLastGrant times a zone's answer to a primary user: from the
// Report that announces it to the arrival of the last Grant that changes an
// Order. That takes in the decreases, their acknowledgements and the increases.
// The peer is a bare NATS round trip of a Report's size through the same server.
func BenchmarkReportToLastGrant(b *testing.B) {
	for _, links := range []int{32, 256, 1000} {
		b.Run(fmt.Sprint("links=", links), func(b *testing.B) {
			z := newBusyZone(b, links)
			peer := roundTrip(b, z.url)
			z.connect(b, z.url)

			var took []time.Duration
			var sum answer
			for b.Loop() {
				a := z.disturb(b)
				took = append(took, a.took)
				sum = answer{solving: sum.solving + a.solving, orders: sum.orders + a.orders, onAir: sum.onAir + a.onAir}
			}
			b.ReportMetric(0, "ns/op") // a round is mostly waiting for the zone to settle
			b.ReportMetric(milliseconds(harness.Quantile(took, 0.5)), "p50-ms")
			b.ReportMetric(milliseconds(harness.Quantile(took, 0.99)), "p99-ms")
			b.ReportMetric(milliseconds(sum.solving)/float64(b.N), "solver-ms")
			b.ReportMetric(float64(sum.orders)/float64(b.N), "orders")
			b.ReportMetric(float64(sum.onAir)/float64(b.N), "on-air")
			b.ReportMetric(milliseconds(peer), "peer-ms")
			b.ReportMetric(float64(harness.Quantile(took, 0.5))/float64(peer), "p50/peer")
		})
	}
}

func TestASyntheticZoneAnswersAPrimaryUser(t *testing.T) {
	const links = 8
	z := newBusyZone(t, links)
	z.connect(t, z.url)
	if a := z.disturb(t); a.orders == 0 || a.onAir == 0 {
		t.Errorf("got %+v", a)
	}
	for _, n := range z.nodes {
		n.mu.Lock()
		if g := n.grant; g.Transmit && g.Channel == z.zone.Channels[0].Name && !g.Shared {
			t.Errorf("%s still takes no notice of the primary user", g.Node)
		}
		n.mu.Unlock()
	}
}

// A busyZone is a crowd, and a real coordinator with its embedded server.
type busyZone struct {
	*crowd
	url     string
	epoch   atomic.Uint64
	solving atomic.Int64
}

// An answer is what one primary user's arrival led to.
type answer struct {
	took, solving time.Duration
	orders, onAir int
}

func newBusyZone(tb testing.TB, links int) *busyZone {
	z := &busyZone{crowd: newCrowd(tb, links), url: harness.FreeAddress(tb)}
	z.epoch.Store(1)
	log := slog.New(slog.DiscardHandler)
	conn, err := fleet.Join(config.Fleet{Zone: "default", Coordinator: true, Listen: z.url, Lease: 2 * time.Second}, "hub", log)
	harness.Must(tb, err)
	service := coordinator.NewService(coordinator.Options{
		Settings: coordinator.Settings{Zone: z.zone},
		Clock:    clock.Real{}, Lease: z, Log: log, Send: conn.SendGrant,
		Solved: func(took time.Duration) { z.solving.Add(int64(took)) },
	})
	conn.OnReport(service.Deliver)
	harness.Run(tb, conn)
	harness.Run(tb, service)
	return z
}

// Term begins a new epoch for each round, which spares it the last one's hold-off.
func (z *busyZone) Term() protocol.Term {
	return protocol.Term{Epoch: z.epoch.Load(), Until: math.MaxInt64}
}

func (*busyZone) Witness(uint64) {}

func (z *busyZone) disturb(tb testing.TB) answer {
	hear := func(occupied bool) {
		z.witness.send(func(r *protocol.Report) { r.Observations[0].Occupied = occupied })
	}
	hear(false)
	z.epoch.Add(1)
	z.settle(tb, 0)

	before := z.steady()
	z.solving.Store(0)
	z.changes.Store(0)
	announced := clock.Real{}.Now()
	hear(true)
	onAir := z.settle(tb, before)
	return answer{time.Duration(z.changedAt.Load()) - announced, time.Duration(z.solving.Load()), int(z.changes.Load()), onAir}
}

// settle waits until the zone is in a new steady state that has lasted a while,
// and returns how many links are on air.
func (z *busyZone) settle(tb testing.TB, past uint64) (onAir int) {
	lull := 50*time.Millisecond + time.Duration(len(z.nodes))*100*time.Microsecond
	harness.Await(tb, "the zone settles", func() bool {
		if steady := z.steady(); steady == 0 || steady == past || (clock.Real{}).Now()-time.Duration(z.changedAt.Load()) < lull {
			return false
		}
		var granted int
		granted, onAir = z.census(z.epoch.Load())
		return granted == len(z.nodes) && onAir > 0
	})
	return onAir
}

// roundTrip returns the median time of a request to another client.
func roundTrip(tb testing.TB, url string) time.Duration {
	asker, answerer := harness.DialNATS(tb, url), harness.DialNATS(tb, url)
	_, err := answerer.Subscribe("echo", func(m *nats.Msg) { _ = m.Respond(m.Data) })
	harness.Must(tb, err)
	harness.Must(tb, answerer.Flush())
	took := make([]time.Duration, 1000)
	for i := range took {
		start := time.Now()
		_, err := asker.Request("echo", make([]byte, 900), harness.Patience)
		harness.Must(tb, err)
		took[i] = time.Since(start)
	}
	return harness.Quantile(took, 0.5)
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }
