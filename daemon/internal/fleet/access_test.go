package fleet_test

import (
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/fleet"
	"github.com/coexistd/coexistd/internal/testbed"
	"github.com/coexistd/coexistd/test/harness"
)

var hosts = []testbed.Host{
	{Name: "hub", Coordinator: true},
	{Name: "tx", Role: config.Transmitter, Link: "a"},
	{Name: "rx", Role: config.Receiver, Link: "a"},
}

// A lab is a new testbed on a free port of loopback.
type lab struct {
	*testing.T
	*testbed.Testbed
	dir, address string
}

func newLab(t *testing.T, embedded bool) lab {
	t.Parallel()
	l := lab{T: t, dir: t.TempDir()}
	reserved, err := net.Listen("tcp", "127.0.0.1:0")
	fleet.Must(t, err)
	l.address = reserved.Addr().String()
	plan := testbed.Plan{Zone: "lab", URL: l.address, Hosts: hosts}
	if embedded {
		plan.Server, plan.URL = l.address, ""
	}
	l.Testbed, err = testbed.Create(l.dir, plan)
	fleet.Must(t, err)
	fleet.Must(t, reserved.Close())
	return l
}

func (l lab) settings(host string) config.Fleet {
	cfg, err := config.Load(filepath.Join(l.Path(host), testbed.ConfigFile))
	fleet.Must(l.T, err)
	cfg.Fleet.Lease = 600 * time.Millisecond
	return *cfg.Fleet
}

func (l lab) join(host string) *fleet.Host { return fleet.JoinHost(l.T, l.settings(host), host) }

// check shows that the hosts can do their work, and that a node can do nothing else.
func (l lab) check() {
	hub := l.join("hub")
	fleet.Exchange(l.T, hub, l.join("rx"))
	fleet.Eventually(l.T, "the lease is taken", func() bool { return hub.Lease().Term().Epoch != 0 })

	own := l.settings("tx")
	key, err := nats.NkeyOptionFromSeed(own.Credentials)
	fleet.Must(l.T, err)
	refusals := make(chan error, 16)
	node := fleet.Dial(l.T, l.address, key, nats.RootCAs(own.TLSCA),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { refusals <- err }))
	if _, err := node.TLSConnectionState(); err != nil {
		l.Error(err)
	}
	refused := func(subject string, err error) {
		fleet.Must(l.T, err)
		select {
		case err := <-refusals:
			if !strings.Contains(err.Error(), "Permissions Violation") || !strings.Contains(err.Error(), subject) {
				l.Errorf("%s: %v", subject, err)
			}
		case <-time.After(30 * time.Second):
			l.Errorf("a node may use %s", subject)
		}
	}
	for _, subject := range []string{
		"coexistd.lab.report.rx", "coexistd.other.report.tx", "coexistd.lab.grant.tx", "coexistd.lab.grant.rx",
		"$KV.coexistd-lab.lease", "$JS.API.STREAM.DELETE.KV_coexistd-lab", "coexistd.lab.inbox.hub.x.1",
	} {
		refused(subject, node.Publish(subject, nil))
	}
	for _, subject := range []string{"coexistd.lab.grant.rx", "coexistd.lab.grant.*", "coexistd.lab.report.rx", "$KV.>", ">"} {
		_, err := node.SubscribeSync(subject)
		refused(subject, err)
	}

	if stranger, err := nats.Connect(l.address, nats.RootCAs(own.TLSCA), nats.Timeout(30*time.Second)); err == nil {
		stranger.Close()
		l.Error("a client without credentials got in")
	} else if !strings.Contains(err.Error(), "Authorization Violation") {
		l.Error(err)
	}
}

func TestTheEmbeddedServerKeepsNodesInTheirPlace(t *testing.T) { newLab(t, true).check() }

func TestTheAuthorizationFileKeepsNodesInTheirPlace(t *testing.T) {
	l := newLab(t, false)
	path := filepath.Join(l.dir, "nats.conf")
	fleet.Must(t, os.WriteFile(path, []byte(strings.NewReplacer("ADDRESS", l.address, "DIR", l.dir).Replace(`
		listen: "ADDRESS"
		jetstream { store_dir: "DIR/jetstream" }
		tls { cert_file: "DIR/cluster/server.pem", key_file: "DIR/cluster/server-key.pem" }
		authorization {
			include authorization.conf
		}`)), 0o600))
	options, err := server.ProcessConfigFile(path)
	fleet.Must(t, err)
	options.NoSigs = true
	s, err := server.NewServer(options)
	fleet.Must(t, err)
	s.Start()
	t.Cleanup(s.Shutdown)
	l.check()
}

func TestHostsComeAndGoWithoutARestart(t *testing.T) {
	l := newLab(t, true)
	hub, tx := l.join("hub"), l.join("tx")
	fleet.Exchange(t, hub, tx)

	fleet.Must(t, l.Add("", []testbed.Host{{Name: "late", Role: config.Monitor}}))
	late := l.join("late")
	fleet.Exchange(t, hub, late)

	fleet.Must(t, l.Remove("tx"))
	fleet.Eventually(t, "the removed host is shut out", func() bool { return !tx.Status().Connected })
	fleet.Exchange(t, hub, late)
	until := hub.Lease().Term().Until
	fleet.Eventually(t, "the lease is renewed", func() bool { return hub.Lease().Term().Until > until })
}

func TestAnotherTestbedsServerIsNotTrusted(t *testing.T) {
	l := newLab(t, true)
	l.join("hub")
	other, err := testbed.Create(t.TempDir(), testbed.Plan{Zone: "lab", Server: l.address, Hosts: hosts})
	fleet.Must(t, err)
	cfg := l.settings("tx")
	cfg.TLSCA = filepath.Join(other.Path("tx"), "ca.pem")

	log := &watchedLog{want: "certificate signed by unknown authority"}
	conn, err := fleet.Join(cfg, "tx", slog.New(slog.NewTextHandler(log, nil)))
	fleet.Must(t, err)
	harness.Run(t, conn)
	fleet.Eventually(t, "the cause is logged", log.seen.Load)
	if conn.Status().Connected {
		t.Error("it connected")
	}
}

type watchedLog struct {
	want string
	seen atomic.Bool
}

func (w *watchedLog) Write(line []byte) (int, error) {
	if strings.Contains(string(line), w.want) {
		w.seen.Store(true)
	}
	return len(line), nil
}
