package fleet

import (
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/test/harness"
)

const testLease = 600 * time.Millisecond

var quiet = slog.New(slog.DiscardHandler)

// A host is a Conn and the latest that it has received.
type host struct {
	*Conn
	report atomic.Pointer[protocol.Report]
	grant  atomic.Pointer[protocol.Grant]
	Close  func()
}

func join(t *testing.T, cfg config.Fleet, node string) *host {
	t.Helper()
	if cfg.Zone == "" {
		cfg.Zone = "lab"
	}
	if cfg.Lease == 0 {
		cfg.Lease = testLease
	}
	conn, err := Join(cfg, node, quiet)
	if err != nil {
		t.Fatal(err)
	}
	h := &host{Conn: conn, Close: harness.Run(t, conn)}
	conn.OnReport(func(r protocol.Report) { h.report.Store(&r) })
	conn.OnGrant(func(g protocol.Grant) { h.grant.Store(&g) })
	return h
}

func serve(t *testing.T, cfg config.Fleet) *host {
	t.Helper()
	cfg.Coordinator = true
	if cfg.Listen == "" {
		cfg.Listen = "127.0.0.1:0"
	}
	h := join(t, cfg, "hub")
	eventually(t, "the server's own client connects", h.isConnected)
	return h
}

func (h *host) url() string       { return "nats://" + h.server.Addr().String() }
func (h *host) isConnected() bool { return h.Status().Connected }
func (h *host) holds() bool       { return clock.Real{}.Now() < h.Lease().Term().Until }

// exchange sends a Report and a Grant until both have arrived.
func exchange(t *testing.T, hub, node *host) {
	t.Helper()
	report, grant := sampleReport(), sampleGrant()
	report.Node, grant.Node = node.node, node.node
	hub.report.Store(nil)
	node.grant.Store(nil)
	eventually(t, "a Report and a Grant arrive", func() bool {
		node.SendReport(report)
		hub.SendGrant(grant)
		r, g := hub.report.Load(), node.grant.Load()
		return r != nil && g != nil && cmp.Equal(*r, report) && *g == grant
	})
}

func eventually(t *testing.T, what string, happened func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !happened(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("timed out waiting until", what)
		}
	}
}

func dial(t *testing.T, url string, options ...nats.Option) *nats.Conn {
	t.Helper()
	client, err := nats.Connect(url, append(options, nats.Timeout(30*time.Second))...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	return client
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func listen(t *testing.T) net.Listener {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

func TestAnyNameIsCarried(t *testing.T) {
	t.Parallel()
	zone := "Hall 2.>" + strings.Repeat("界", 50)
	hub := serve(t, config.Fleet{Zone: zone})
	for _, name := range []string{"tx-1", "a.b *", "Küche"} {
		exchange(t, hub, join(t, config.Fleet{Zone: zone, URL: hub.url()}, name))
	}
	exchange(t, hub, hub)
	eventually(t, "the lease is taken", hub.holds)
}

func TestZonesAreIndependent(t *testing.T) {
	t.Parallel()
	east := serve(t, config.Fleet{Zone: "east"})
	west := join(t, config.Fleet{Zone: "west", URL: east.url(), Coordinator: true}, "hub")
	eastern := join(t, config.Fleet{Zone: "east", URL: east.url()}, "tx")
	western := join(t, config.Fleet{Zone: "west", URL: east.url()}, "tx")
	eventually(t, "both zones have a coordinator", func() bool { return east.holds() && west.holds() && western.isConnected() })
	exchange(t, east, eastern)
	if west.report.Load() != nil || western.grant.Load() != nil {
		t.Error("a message crossed zones")
	}
}

func TestCloseHandsOverTheLease(t *testing.T) {
	t.Parallel()
	url := serve(t, config.Fleet{Zone: "other"}).url()
	first := join(t, config.Fleet{URL: url, Coordinator: true, Lease: 2 * time.Second}, "first")
	eventually(t, "the first holds the lease", first.holds)
	first.Close()
	if first.holds() {
		t.Error("the Term outlasts Close")
	}

	js, err := jetstream.New(dial(t, url))
	must(t, err)
	kv, err := js.KeyValue(t.Context(), "coexistd-lab")
	must(t, err)
	entry, err := kv.Get(t.Context(), "lease")
	must(t, err)
	if !strings.Contains(string(entry.Value()), `"released":true`) {
		t.Errorf("the lease was left as %s", entry.Value())
	}

	second := join(t, config.Fleet{URL: url, Coordinator: true}, "second")
	eventually(t, "the second holds the lease", second.holds)
	if a, b := first.Lease().Term().Epoch, second.Lease().Term().Epoch; b <= a {
		t.Errorf("epoch %d follows %d", b, a)
	}
}

func TestALostLeaseIsMadeAgain(t *testing.T) {
	t.Parallel()
	hub := serve(t, config.Fleet{})
	js, err := jetstream.New(dial(t, hub.url()))
	must(t, err)
	eventually(t, "the lease is taken", hub.holds)
	kv, err := js.KeyValue(t.Context(), "coexistd-lab")
	must(t, err)
	for _, lose := range []func() error{
		func() error { return kv.Delete(t.Context(), "lease") },
		func() error { return js.DeleteKeyValue(t.Context(), "coexistd-lab") },
	} {
		before := hub.Lease().Term().Epoch
		must(t, lose())
		eventually(t, "a higher epoch begins", func() bool { return hub.holds() && hub.Lease().Term().Epoch > before })
	}
}

func TestCloseSendsTheLastReport(t *testing.T) {
	t.Parallel()
	hub := serve(t, config.Fleet{})
	node := join(t, config.Fleet{URL: hub.url()}, "tx")
	exchange(t, hub, node)
	last := sampleReport()
	last.Node, last.Leaving = "tx", true
	node.SendReport(last)
	node.Close()
	eventually(t, "the last Report arrives", func() bool { return hub.report.Load().Leaving })
}

func TestAServerMayComeLateAndComeBack(t *testing.T) {
	t.Parallel()
	reserved := listen(t)
	address := reserved.Addr().String()
	node := join(t, config.Fleet{URL: address}, "tx")
	for range 2 {
		eventually(t, "the node is without a server", func() bool { return !node.isConnected() })
		_ = reserved.Close()
		hub := serve(t, config.Fleet{Listen: address})
		exchange(t, hub, node)
		hub.Close()
	}
}

func TestBadMessagesAreCounted(t *testing.T) {
	t.Parallel()
	hub := serve(t, config.Fleet{})
	client := dial(t, hub.url())
	report, err := encodeReport(sampleReport())
	must(t, err)
	must(t, client.Publish("coexistd.lab.report.someone-else", report))
	must(t, client.Publish("coexistd.lab.grant.hub", []byte("{")))
	eventually(t, "both are counted", func() bool { return hub.Status().BadMessages == 2 })
	if hub.report.Load() != nil || hub.grant.Load() != nil {
		t.Error("a bad message was delivered")
	}
}

func TestJoinNamesWhatIsWrong(t *testing.T) {
	junk := filepath.Join(t.TempDir(), "junk")
	must(t, os.WriteFile(junk, []byte("junk"), 0o600))
	taken := listen(t).Addr().String()
	for want, cfg := range map[string]config.Fleet{
		"address already in use":     {Coordinator: true, Listen: taken},
		"fleet.listen":               {Coordinator: true, Listen: "4222"},
		"fleet.users: " + junk:       {Coordinator: true, Listen: taken, Users: junk},
		"fleet.tls_cert":             {Coordinator: true, Listen: taken, TLSCert: junk, TLSKey: junk},
		"fleet.url is missing":       {},
		"fleet.url: the scheme":      {URL: taken + ",http://" + taken},
		"neither a user's NKey seed": {URL: taken, Credentials: junk},
		"fleet.credentials: open":    {URL: taken, Credentials: junk + ".absent"},
		"fleet.tls_ca":               {URL: taken, TLSCA: junk},
	} {
		cfg.Zone, cfg.Lease = "lab", testLease
		conn, err := Join(cfg, "tx", quiet)
		if err == nil {
			harness.Run(t, conn)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

// These two steps open no socket, whatever they make of the address.
func TestOffLoopbackNeedsCredentials(t *testing.T) {
	for host, allowed := range map[string]bool{
		"127.0.0.1": true, "[::1]": true, "localhost": true,
		"": false, "0.0.0.0": false, "[::]": false, "192.0.2.1": false, "localhost.example": false,
	} {
		if _, err := serverOptions(config.Fleet{Listen: host + ":4222"}); (err == nil) != allowed {
			t.Errorf("listening on %q without users: %v", host, err)
		}
		c := Conn{cfg: config.Fleet{URL: "127.0.0.1:4222," + host + ":4222"}}
		if _, err := c.clientOptions(); (err == nil) != allowed {
			t.Errorf("joining %q without credentials: %v", host, err)
		}
	}
}
