package web_test

import (
	"bufio"
	"context"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coexistd/coexistd/daemon/internal/web/webtest"
	"github.com/coexistd/coexistd/internal/api"
	"github.com/coexistd/coexistd/internal/status"
)

// A pipeListener has no buffers and needs no network, so it works in virtual time.
type pipeListener struct {
	conns  chan net.Conn
	closed chan struct{}
	once   sync.Once
}

func (l *pipeListener) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: 1} }

func (l *pipeListener) Close() error {
	l.once.Do(func() { close(l.closed) })
	return nil
}

func (l *pipeListener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *pipeListener) dial(context.Context, string, string) (net.Conn, error) {
	client, server := net.Pipe()
	l.conns <- server
	return client, nil
}

// inVirtualTime runs a test with a daemon, and a way to open its event streams.
func inVirtualTime(t *testing.T, test func(t *testing.T, d *webtest.Daemon, open func(query string) *stream)) {
	synctest.Test(t, func(t *testing.T) {
		listener := &pipeListener{conns: make(chan net.Conn), closed: make(chan struct{})}
		d := webtest.Start(t, webtest.OneHost(), webtest.Options{Listener: listener, Peer: "127.0.0.1"})
		client := &http.Client{Transport: &http.Transport{DialContext: listener.dial, DisableKeepAlives: true}}
		// Off the recorder's beat, so that nothing is prompt by chance.
		time.Sleep(1030 * time.Millisecond)
		test(t, d, func(query string) *stream { return openStream(t, client, d, query) })
	})
}

type stream struct {
	*http.Response
	t     *testing.T
	lines *bufio.Scanner
}

func follow(t *testing.T, d *webtest.Daemon, query string) *stream {
	return openStream(t, http.DefaultClient, d, query)
}

func openStream(t *testing.T, client *http.Client, d *webtest.Daemon, query string) *stream {
	t.Helper()
	response, err := client.Get(d.URL + "/api/v1/events?" + query)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = response.Body.Close() })
	return &stream{response, t, bufio.NewScanner(response.Body)}
}

// next returns the data of the next event with this name.
func (s *stream) next(name string) string {
	s.t.Helper()
	for s.lines.Scan() {
		if s.lines.Text() == "event: "+name && s.lines.Scan() {
			return strings.TrimPrefix(s.lines.Text(), "data: ")
		}
	}
	s.t.Fatalf("the stream ended before a %s event: %v", name, s.lines.Err())
	return ""
}

// after is next, for an event that must take between least and most to come.
func (s *stream) after(least, most time.Duration, name string) string {
	s.t.Helper()
	began := time.Now()
	data := s.next(name)
	if took := time.Since(began); took < least || took > most {
		s.t.Errorf("the %s event took %v, want %v to %v", name, took, least, most)
	}
	return data
}

func TestStatusComesAtOnceOnChangeAndEverySecond(t *testing.T) {
	inVirtualTime(t, func(t *testing.T, d *webtest.Daemon, open func(string) *stream) {
		s := open("")
		s.after(0, 0, "status")
		s.after(0, time.Second, "status")
		d.Change(func(s *status.Snapshot) { s.Nodes[0].Counters.Looks++; s.Nodes[0].Channels[0].Temperature++ })
		s.after(time.Second, time.Second, "status")

		d.Change(webtest.Silence("backed off"))
		if got := decode[status.Snapshot](t, s.after(0, 50*time.Millisecond, "status")); got.Nodes[0].Transmitting {
			t.Error("the event does not show the change")
		}
	})
}

func TestGrantEventsWaitForNothing(t *testing.T) {
	inVirtualTime(t, func(t *testing.T, d *webtest.Daemon, open func(string) *stream) {
		s := open("topics=grant")
		next := func() api.Permit { return decode[api.Permit](t, s.after(0, 0, "grant")) }
		if !next().Transmit {
			t.Error("the stream does not open with the Grant")
		}
		d.Change(func(s *status.Snapshot) { s.Nodes[0].Grant.ID.Seq++ })
		if p := next(); p.Grant.ID.Seq != 2 {
			t.Errorf("the renewal is %+v", p)
		}
		d.Change(webtest.Silence("backed off"))
		if p := next(); p.Transmit || p.Silence.String() != "backed off" {
			t.Errorf("the stop is %+v", p)
		}
		d.Changed()
		s.after(800*time.Millisecond, 1100*time.Millisecond, "grant")

		d.Change(func(s *status.Snapshot) { s.Nodes[0].Name = "renamed" })
		if p := next(); p.Transmit || p.Grant != nil {
			t.Errorf("a node that has gone has %+v", p)
		}
	})
}

func TestDecisionsComeInOrderAndTextStaysInItsEvent(t *testing.T) {
	inVirtualTime(t, func(t *testing.T, d *webtest.Daemon, open func(string) *stream) {
		d.Decided(webtest.Decision(1, 1))
		s := open("topics=decision")
		time.Sleep(5 * time.Second)
		const cause = "a\n\nevent: grant\ndata: {}"
		for serial := uint64(2); serial < 6; serial++ {
			decision := webtest.Decision(serial, 1)
			decision.Cause = cause
			d.Decided(decision)
		}
		for serial := uint64(2); serial < 6; serial++ {
			if got := decode[api.Decision](t, s.after(0, 0, "decision")); got.Serial != serial || got.Cause != cause || got.Problem != nil {
				t.Errorf("decision %d is %+v", serial, got)
			}
		}
	})
}

func TestStalledClientsHoldNothingUpAndLoseTheirSeats(t *testing.T) {
	inVirtualTime(t, func(t *testing.T, d *webtest.Daemon, open func(string) *stream) {
		for i := range 64 {
			if s := open("topics=decision"); s.StatusCode != http.StatusOK {
				t.Fatalf("stream %d: %s", i, s.Status)
			}
		}
		if s := open(""); s.StatusCode != http.StatusServiceUnavailable || s.Header.Get("Retry-After") == "" {
			t.Errorf("a stream over the limit: %s", s.Status)
		}
		began := time.Now()
		for serial := range uint64(3) {
			d.Decided(webtest.Decision(serial, 1))
			synctest.Wait()
		}
		open("topics=grant").next("grant")
		if took := time.Since(began); took != 0 {
			t.Errorf("a full house of stalled clients cost a follower %v", took)
		}

		time.Sleep(11 * time.Second)
		open("").after(0, 0, "status")
	})
}

func TestStopEndsStreamsWithTheLastState(t *testing.T) {
	inVirtualTime(t, func(t *testing.T, d *webtest.Daemon, open func(string) *stream) {
		s := open("topics=grant")
		s.next("grant")
		d.Change(webtest.Silence("shutting down"))
		var stopping sync.WaitGroup
		stopping.Go(d.Stop)
		defer stopping.Wait()
		if p := decode[api.Permit](t, s.next("grant")); p.Silence.String() != "shutting down" {
			t.Errorf("the last event is %+v", p)
		}
		for s.lines.Scan() {
			if line := s.lines.Text(); line != "" {
				t.Fatalf("the stream goes on: %s", line)
			}
		}
	})
}
