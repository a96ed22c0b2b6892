// Package web owns the daemon's HTTP side.
package web

import (
	"cmp"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/coexistd/coexistd/internal/daemon/status"
)

// A Source is the daemon that a Server shows and controls.
type Source interface {
	Snapshot() status.Snapshot
	Spectra() []status.Spectrum
	// SetMute sets or lifts the operator's stop. Its error says which state holds.
	SetMute(muted bool) error
	SetPrimary(name string, on bool) error
}

// A Server serves the health checks and the metrics. It is a status.Observer.
type Server struct {
	mux *http.ServeMux
	log *slog.Logger
}

// New returns a Server that asks nothing of source before Start.
func New(source Source, metrics http.Handler, log *slog.Logger) *Server {
	s := &Server{mux: http.NewServeMux(), log: log}
	s.mux.Handle("GET /metrics", metrics)
	s.mux.Handle("GET /healthz", probe(func() string { return source.Snapshot().Unhealthy }))
	s.mux.Handle("GET /readyz", probe(func() string { return source.Snapshot().Unready }))
	return s
}

func probe(problem func() string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		why, code := problem(), http.StatusOK
		if why != "" {
			code = http.StatusServiceUnavailable
		}
		http.Error(w, cmp.Or(why, "ok"), code)
	}
}

// Start serves on listener until stop is called.
func (s *Server) Start(listener net.Listener, _ string) (stop func(), err error) {
	server := &http.Server{Handler: s.mux, ReadHeaderTimeout: 5 * time.Second}
	s.log.Info("serving", "address", listener.Addr().String())
	go func() { _ = server.Serve(listener) }()
	return func() { _ = server.Close() }, nil
}

// Changed is told when a node's status may have changed. It must not block or call the Source.
func (s *Server) Changed() {}

// Solved implements status.Observer.
func (s *Server) Solved(time.Duration) {}

// Decided implements status.Observer.
func (s *Server) Decided(status.Decision) {}

// Reacted implements status.Observer.
func (s *Server) Reacted(string, time.Duration) {}
