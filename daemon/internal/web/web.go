// Package web owns the daemon's HTTP side: the live page, the JSON API with its
// event stream, the health checks, and the rules about who may use them.
//
// The control loops only ever ring a bell or append to a bounded list here. Each
// client pulls what is newest at its own pace, so none can hold anything up.
package web

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	toolkit "github.com/prometheus/exporter-toolkit/web"
	"golang.org/x/net/netutil"

	"github.com/coexistd/coexistd/internal/lifecycle"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/internal/status"
)

const (
	// maxConnections keeps clients from using up the descriptors that the radio needs.
	maxConnections = 512
	readTimeout    = 10 * time.Second
	writeTimeout   = time.Minute
	idleTimeout    = 2 * time.Minute
	// stopGrace is how long a stop waits for answers that are under way.
	stopGrace = 250 * time.Millisecond
)

// A Source is the daemon that a Server shows and controls.
type Source interface {
	Snapshot() status.Snapshot
	Spectra() []status.Spectrum
	// SetMute sets or lifts the operator's stop. Its error says which state holds.
	SetMute(muted bool) error
	SetPrimary(name string, on bool) error
}

// A Server serves the page, the API, the metrics and the health checks. It is a status.Observer.
type Server struct {
	source Source
	// reload is nil in a simulation.
	reload  Reloader
	metrics http.Handler
	log     *slog.Logger
	access  access

	decisions *decisionLog
	recorder  *recorder
	// changed rings when a node's status may have changed, and news when there
	// is something for the event streams.
	changed, news bell
	// Followers of Grants have seats of their own, which no crowd of pages can take.
	viewers, followers, downloads seats
	// stopping is closed when the streams are to end.
	stopping <-chan struct{}
}

// New returns a Server that asks nothing of source before it serves.
func New(source Source, metrics http.Handler, log *slog.Logger) *Server {
	s := &Server{
		source: source, metrics: metrics, log: log, decisions: newDecisionLog(),
		viewers: make(seats, maxViewers), followers: make(seats, maxFollowers), downloads: make(seats, maxDownloads),
	}
	s.recorder = newRecorder(source, &s.changed, &s.news)
	return s
}

// ReloadWith gives the Server a config to reload, as a simulation has not. Call it before Serve.
func (s *Server) ReloadWith(reload Reloader) { s.reload = reload }

// Serve returns the Part that answers on listener. webConfig, which may be
// empty, is the path of an exporter-toolkit file. Call Serve once.
func (s *Server) Serve(listener net.Listener, webConfig string) (lifecycle.Part, error) {
	if err := toolkit.Validate(webConfig); err != nil {
		return nil, fmt.Errorf("http.web_config: %s: %w", webConfig, err)
	}
	return lifecycle.Func(func(ctx context.Context) error {
		s.serve(ctx, listener, webConfig)
		return nil
	}), nil
}

// serve outlasts a failure of HTTP, which is no reason to stop the radio.
func (s *Server) serve(ctx context.Context, listener net.Listener, webConfig string) {
	s.access, s.stopping = newAccess(listener.Addr(), webConfig), ctx.Done()
	server := newHTTPServer(s.routes())

	var running sync.WaitGroup
	defer running.Wait()
	running.Go(func() { s.recorder.run(ctx, func() bool { return len(s.viewers) > 0 }) })
	running.Go(func() {
		limited := netutil.LimitListener(listener, maxConnections)
		if err := toolkit.Serve(limited, server, &toolkit.FlagConfig{WebConfigFile: &webConfig}, s.log); !errors.Is(err, http.ErrServerClosed) {
			s.log.Error("the page, the API and the metrics are no longer served", "error", err)
			_ = listener.Close() // so that clients are refused, not kept waiting
		}
	})
	<-ctx.Done()
	shutDown(server)
}

func newHTTPServer(handler http.Handler) *http.Server {
	return &http.Server{
		Handler: handler, MaxHeaderBytes: 32 << 10,
		ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout,
	}
}

func shutDown(server *http.Server) {
	grace, release := context.WithTimeout(context.Background(), stopGrace)
	defer release()
	if server.Shutdown(grace) != nil {
		_ = server.Close()
	}
}

func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", s.metrics)
	mux.Handle("GET /healthz", probe(func() reason.Reason { return s.source.Snapshot().Unhealthy }))
	mux.Handle("GET /readyz", probe(func() reason.Reason { return s.source.Snapshot().Unready }))
	s.routeAPI(mux)
	routePage(mux)
	return s.access.restrict(mux)
}

func probe(problem func() reason.Reason) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		why, code := problem(), http.StatusOK
		if why.Given() {
			code = http.StatusServiceUnavailable
		}
		http.Error(w, cmp.Or(why.String(), "ok"), code)
	}
}

// Changed is told when a node's status may have changed. It neither blocks nor calls the Source.
func (s *Server) Changed() { s.changed.ring() }

// Decided implements status.Observer.
func (s *Server) Decided(d status.Decision) {
	s.decisions.add(d)
	s.news.ring()
}

// Solved implements status.Observer.
func (s *Server) Solved(time.Duration) {}

// Reacted implements status.Observer.
func (s *Server) Reacted(string, time.Duration) {}
