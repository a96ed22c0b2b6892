// Package webtest owns a stand-in daemon behind a real web.Server, for the tests
// of the API, of its clients and of the page.
package webtest

import (
	"cmp"
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/web"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/units"
)

// Options say how a Daemon is served.
type Options struct {
	// Listener is a free port on loopback by default.
	Listener  net.Listener
	WebConfig string
	// Peer, if set, is the address that every client seems to come from.
	Peer string
	// MuteError is what SetMute returns, after it has done its work.
	MuteError error
	// Reload is nil for a daemon that has no config.
	Reload web.Reloader
}

// A Daemon shows whatever state a test gives it.
type Daemon struct {
	*web.Server
	Address, URL string
	// Stop is also called when the test ends.
	Stop func()

	muteError error
	started   time.Time
	mu        sync.Mutex
	state     status.Snapshot
}

// Start serves a state.
func Start(t testing.TB, state status.Snapshot, opts Options) *Daemon {
	t.Helper()
	listener := opts.Listener
	if listener == nil {
		listener = Listen(t, "")
	}
	if opts.Peer != "" {
		listener = disguisedListener{listener, &net.TCPAddr{IP: net.ParseIP(opts.Peer), Port: 40000}}
	}
	d := &Daemon{Address: listener.Addr().String(), muteError: opts.MuteError, started: time.Now(), state: state}
	d.URL = "http://" + d.Address
	metrics := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "coexistd_up 1") })
	d.Server = web.New(d, metrics, slog.New(slog.DiscardHandler))
	d.ReloadWith(opts.Reload)
	serving, err := d.Serve(listener, opts.WebConfig)
	harness.Must(t, err)
	d.Stop = harness.Run(t, serving)
	return d
}

// Listen listens on an address, or on a free port on loopback if it is empty.
func Listen(t testing.TB, address string) net.Listener {
	t.Helper()
	listener, err := net.Listen("tcp", cmp.Or(address, "127.0.0.1:0"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

// Change edits the state, and tells the Server as a node would.
func (d *Daemon) Change(edit func(*status.Snapshot)) {
	d.mu.Lock()
	edit(&d.state)
	d.mu.Unlock()
	d.Changed()
}

// Snapshot returns a deep copy of the state.
func (d *Daemon) Snapshot() (s status.Snapshot) {
	d.mu.Lock()
	defer d.mu.Unlock()
	text, err := json.Marshal(d.state)
	if err != nil || json.Unmarshal(text, &s) != nil {
		panic("the state is not fit for JSON")
	}
	s.Uptime += status.SecondsOf(time.Since(d.started))
	return s
}

// Spectra gives each channel of each node a floor of -120 dBm, with one bin
// at -90 dBm a quarter of the way up if the channel is occupied.
func (d *Daemon) Spectra() (spectra []status.Spectrum) {
	for _, n := range d.Snapshot().Nodes {
		for _, c := range n.Channels {
			bins := make([]units.DBm, 512)
			for k := range bins {
				bins[k] = -120
			}
			if c.Occupied {
				bins[len(bins)/4] = -90
			}
			spectra = append(spectra, status.Spectrum{Node: n.Name, Channel: c.Name, Band: units.Band{Center: c.Center, Width: n.SampleRate}, Bins: bins, Age: c.Age})
		}
	}
	return spectra
}

// SetMute sets the flag only. A test that wants the nodes to obey calls Change with Silence.
func (d *Daemon) SetMute(muted bool) error {
	d.Change(func(s *status.Snapshot) { s.OperatorMute = muted })
	return d.muteError
}

// SetPrimary implements web.Source.
func (d *Daemon) SetPrimary(name string, on bool) error {
	d.Change(func(s *status.Snapshot) {
		for i, p := range s.Primaries {
			if p.Name == name {
				s.Primaries[i].On = on
			}
		}
	})
	return nil
}

type disguisedListener struct {
	net.Listener
	peer net.Addr
}

func (l disguisedListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return disguisedConn{conn, l.peer}, nil
}

type disguisedConn struct {
	net.Conn
	peer net.Addr
}

func (c disguisedConn) RemoteAddr() net.Addr { return c.peer }
