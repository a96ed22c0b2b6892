// Package metrics owns what Prometheus sees of the daemon. State is read from a
// snapshot when it is scraped; only events, which a scrape would miss, are counted here.
package metrics

import (
	"maps"
	"net/http"
	"runtime"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/internal/version"
)

// maxTallies bounds the links whose decisions are remembered, in a zone where
// links come and go under new names for months.
const maxTallies = 4096

// Metrics serves /metrics, and is a status.Observer.
type Metrics struct {
	snapshot func() status.Snapshot
	registry *prometheus.Registry

	solveTime prometheus.Histogram
	reaction  *prometheus.HistogramVec

	mu              sync.Mutex
	plans, repaired uint64
	tallies         map[string]*tally
}

// A tally counts one link's decisions.
type tally struct {
	actions map[status.Action]uint64
	// latest is the number of the last plan that changed the link.
	latest uint64
}

var _ status.Observer = (*Metrics)(nil)

// New returns metrics that call snapshot once for each scrape.
func New(snapshot func() status.Snapshot) *Metrics {
	m := &Metrics{
		snapshot: snapshot,
		registry: prometheus.NewRegistry(),
		tallies:  map[string]*tally{},
		solveTime: prometheus.NewHistogram(prometheus.HistogramOpts{
			Name:    prefix + "solve_duration_seconds",
			Help:    "Time that each run of the solver took.",
			Buckets: []float64{0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1},
		}),
		reaction: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: prefix + "reaction_time_seconds",
			Help: "Time from the node's last clear look to its silence, at each detection. It is no upper bound for a primary user that earlier looks missed.",
			// 20 ms and 120 ms are the targets for full-duplex and half-duplex radios, and 200 ms is the alert's.
			Buckets: []float64{0.002, 0.005, 0.01, 0.015, 0.02, 0.03, 0.05, 0.1, 0.12, 0.15, 0.2, 0.5, 1},
		}, []string{"node"}),
	}
	m.registry.MustRegister(
		collector{m}, m.solveTime,
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
	)
	return m
}

// Handler returns the handler for /metrics.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{
		// One bad series must not hide the rest from whoever is on call.
		ErrorHandling:       promhttp.ContinueOnError,
		Registry:            m.registry,
		MaxRequestsInFlight: 16,
	})
}

// Solved implements status.Observer.
func (m *Metrics) Solved(took time.Duration) { m.solveTime.Observe(took.Seconds()) }

// Reacted implements status.Observer.
func (m *Metrics) Reacted(node string, took time.Duration) {
	m.reaction.WithLabelValues(label(node)).Observe(took.Seconds())
}

// Decided implements status.Observer.
func (m *Metrics) Decided(d status.Decision) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.plans++
	if d.Repaired {
		m.repaired++
	}
	for _, change := range d.Changes {
		t := m.tallies[change.Link]
		if t == nil {
			m.makeRoom()
			t = &tally{actions: map[status.Action]uint64{}}
			m.tallies[change.Link] = t
		}
		t.actions[change.Action]++
		t.latest = m.plans
	}
}

// makeRoom forgets the link that has gone longest without a change, if there
// are too many. Should it still exist, Prometheus sees a counter reset.
func (m *Metrics) makeRoom() {
	if len(m.tallies) < maxTallies {
		return
	}
	stalest, since := "", m.plans
	for link, t := range m.tallies {
		if t.latest <= since {
			stalest, since = link, t.latest
		}
	}
	delete(m.tallies, stalest)
}

// A collector describes nothing in advance, so that each metric is defined in
// one place: where its value is read.
type collector struct{ *Metrics }

func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	s, w := c.snapshot(), writer{out: out}
	w.with("version", version.String()).with("revision", version.Revision()).with("goversion", runtime.Version()).
		gauge("build_info", "Always 1; the labels say which build is running.", 1)
	writeProcess(w, s)
	for _, channel := range channelsOf(s) {
		writeChannel(w.with("channel", channel.Name), channel)
	}
	links := linksOf(s)
	for _, link := range links {
		writeLink(w.with("link", link.Name), link)
	}
	for _, node := range s.Nodes {
		writeNode(w.with("node", node.Name), node)
		// A histogram that starts at zero lets rate() see the first reaction.
		c.reaction.WithLabelValues(label(node.Name))
	}
	if s.Zone != nil {
		writeZone(w, s.Zone)
	}
	c.reaction.Collect(out)
	c.writeDecisions(w, links)
}

// writeDecisions covers the links that exist now, from zero.
func (m *Metrics) writeDecisions(w writer, links []link) {
	actions := [...]status.Action{status.Start, status.Lower, status.Raise, status.Move, status.Mute, status.Keep}
	counts := make([]map[status.Action]uint64, len(links))

	// The control loop takes this lock, so it is not held while the scraper reads.
	m.mu.Lock()
	plans, repaired := m.plans, m.repaired
	for i, link := range links {
		if t := m.tallies[link.Name]; t != nil {
			counts[i] = maps.Clone(t.actions)
		}
	}
	m.mu.Unlock()

	w.counter("plans_total", "Plans that changed something for at least one link.", float64(plans))
	w.counter("plans_repaired_total", "Plans that broke a constraint as the policy made them, and were repaired.", float64(repaired))
	for i, link := range links {
		w := w.with("link", link.Name)
		w.counter("handovers_total", "Moves of the link to another channel.", float64(counts[i][status.Move]))
		for _, action := range actions {
			w.with("action", string(action)).counter("decisions_total", "Changes decided for the link, by action.", float64(counts[i][action]))
		}
	}
}
