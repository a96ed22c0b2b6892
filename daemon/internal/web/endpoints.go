package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"slices"

	"github.com/coexistd/coexistd/internal/api"
	"github.com/coexistd/coexistd/internal/status"
)

const maxBody = 4 << 10

// An endpoint either answers or returns an error, which is then sent as JSON.
type endpoint func(http.ResponseWriter, *http.Request) error

func (e endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	err := e(w, r)
	if err == nil {
		return
	}
	code := http.StatusInternalServerError
	if refused, ok := errors.AsType[refusal](err); ok {
		code = refused.code
	}
	if code == http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", "1")
	}
	w.Header().Del("Content-Disposition")
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(api.Error{Message: err.Error()}) // fails only if the client has gone
}

// A refusal is an error with an HTTP status of its own.
type refusal struct {
	error
	code int
}

func refuse(code int, format string, args ...any) error {
	return refusal{fmt.Errorf(format, args...), code}
}

func answer[T any](w http.ResponseWriter, value T) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(append(body, '\n')) // fails only if the client has gone
	return nil
}

func route(mux *http.ServeMux, method, path string, serve endpoint) {
	mux.Handle(method+" "+api.Prefix+path, serve)
	mux.Handle(api.Prefix+path, endpoint(func(w http.ResponseWriter, r *http.Request) error {
		w.Header().Set("Allow", method)
		return refuse(http.StatusMethodNotAllowed, "%s takes %s, not %s", r.URL.Path, method, r.Method)
	}))
}

// routeControl adds what the control commands need.
func (s *Server) routeControl(mux *http.ServeMux) {
	route(mux, http.MethodGet, "/status", s.getStatus)
	route(mux, http.MethodPost, "/mute", s.control(s.setMute(true)))
	route(mux, http.MethodPost, "/unmute", s.control(s.setMute(false)))
	route(mux, http.MethodPost, "/reload", s.postReload)
}

func (s *Server) routeAPI(mux *http.ServeMux) {
	s.routeControl(mux)
	route(mux, http.MethodGet, "/spectra", s.getSpectra)
	route(mux, http.MethodGet, "/history", s.getHistory)
	route(mux, http.MethodGet, "/grant", s.getGrant)
	route(mux, http.MethodGet, "/events", s.getEvents)
	route(mux, http.MethodGet, "/decisions", s.getDecisions)
	route(mux, http.MethodGet, "/decisions/{serial}", s.getDecision)
	route(mux, http.MethodGet, "/decisions/{serial}/problem", s.getProblem)
	route(mux, http.MethodPost, "/primary", s.control(s.setPrimary))
	mux.Handle("/api/", endpoint(func(_ http.ResponseWriter, r *http.Request) error {
		return refuse(http.StatusNotFound, "there is no endpoint %s; this daemon's status is at %s/status", r.URL.Path, api.Prefix)
	}))
}

func (s *Server) getStatus(w http.ResponseWriter, _ *http.Request) error {
	return answer(w, s.source.Snapshot())
}

func (s *Server) getSpectra(w http.ResponseWriter, r *http.Request) error {
	snapshot := s.source.Snapshot()
	node, err := askedNode(r, snapshot)
	if err != nil {
		return err
	}
	return answer(w, ofNode(api.Spectra{Uptime: snapshot.Uptime, Spectra: forDisplay(s.source.Spectra(), math.MaxInt)}, node))
}

func (s *Server) getHistory(w http.ResponseWriter, r *http.Request) error {
	node, err := askedNode(r, s.source.Snapshot())
	if err != nil {
		return err
	}
	history := api.History{Interval: status.SecondsOf(sampleInterval), Samples: s.recorder.samples.all(), Spectra: []api.Spectra{}}
	if node != "" {
		for _, spectra := range s.recorder.spectra.all() {
			history.Spectra = append(history.Spectra, ofNode(spectra, node))
		}
	}
	return answer(w, history)
}

func (s *Server) getGrant(w http.ResponseWriter, r *http.Request) error {
	snapshot := s.source.Snapshot()
	node, err := oneNode(r, snapshot)
	if err != nil {
		return err
	}
	return answer(w, api.PermitOf(snapshot, node))
}

// askedNode returns the name of the node that the query asks for, if it asks for one.
func askedNode(r *http.Request, s status.Snapshot) (string, error) {
	name := r.URL.Query().Get("node")
	if name != "" && !slices.ContainsFunc(s.Nodes, func(n status.Node) bool { return n.Name == name }) {
		return "", refuse(http.StatusNotFound, "this process has no node %q; a node is served by its own host", name)
	}
	return name, nil
}

// oneNode is askedNode, but falls back on the only node that there is.
func oneNode(r *http.Request, s status.Snapshot) (string, error) {
	switch name, err := askedNode(r, s); {
	case name != "" || err != nil:
		return name, err
	case len(s.Nodes) == 0:
		return "", refuse(http.StatusNotFound, "this host has no radio, so it holds no Grant")
	case len(s.Nodes) > 1:
		return "", refuse(http.StatusBadRequest, "this process has %d nodes: choose one with ?node=NAME", len(s.Nodes))
	}
	return s.Nodes[0].Name, nil
}

// control makes an endpoint of a change of state. It answers with the status after the change.
func (s *Server) control(change func(r *http.Request, body []byte) error) endpoint {
	return func(w http.ResponseWriter, r *http.Request) error {
		if err := s.access.mayChange(r); err != nil {
			return err
		}
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBody))
		if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
			return refuse(http.StatusRequestEntityTooLarge, "the body is over the limit of %d bytes", maxBody)
		} else if err != nil {
			return refuse(http.StatusBadRequest, "reading the body: %w", err)
		}
		// Even a change that fails may have changed something.
		defer s.Changed()
		if err := change(r, body); err != nil {
			return err
		}
		return s.getStatus(w, r)
	}
}

// setMute ignores the body: a stop is not refused over its form.
func (s *Server) setMute(muted bool) func(*http.Request, []byte) error {
	return func(r *http.Request, _ []byte) error {
		user, _, _ := r.BasicAuth()
		s.log.Info("asked to change the operator's mute", "muted", muted, "client", r.RemoteAddr, "user", user)
		return s.source.SetMute(muted)
	}
}

func (s *Server) setPrimary(_ *http.Request, body []byte) error {
	var asked api.Switch
	if json.Unmarshal(body, &asked) != nil || asked.On == nil {
		return refuse(http.StatusBadRequest, `the body must be like {"name": "access-point", "on": true}`)
	}
	if !slices.ContainsFunc(s.source.Snapshot().Primaries, func(p status.Primary) bool { return p.Name == asked.Name }) {
		return refuse(http.StatusNotFound, "there is no simulated primary user %q to switch", asked.Name)
	}
	return s.source.SetPrimary(asked.Name, *asked.On)
}
