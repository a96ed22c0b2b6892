package fleet

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/throttle"
	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/internal/natszone"
	"github.com/coexistd/coexistd/internal/netaddr"
)

// rereadEvery is how often the file of users is looked at.
const rereadEvery = 500 * time.Millisecond

// embedded is a NATS server in this process. It opens one port, for clients.
type embedded struct {
	*server.Server
	options *server.Options
	log     *serverLog
	// self is this process as a user, under a key that is never stored.
	self natszone.User
	key  nkeys.KeyPair

	stop    context.CancelFunc
	watcher sync.WaitGroup
	closing sync.Once
}

func embed(cfg config.Fleet, node string, log *slog.Logger) (*embedded, error) {
	options, err := serverOptions(cfg)
	if err != nil {
		return nil, err
	}
	e := &embedded{options: options, log: &serverLog{log: log, warnings: throttle.Logger(log, clock.Real{}), fatal: make(chan string, 1)}}
	var users natszone.Users
	if cfg.Users != "" {
		if users, err = natszone.ReadUsers(cfg.Users); err != nil {
			return nil, fmt.Errorf("fleet.users: %w", err)
		}
		e.self = natszone.User{Zone: cfg.Zone, Name: node, Coordinator: true}
		if e.key, err = nkeys.CreateUser(); err == nil {
			e.self.Key, err = e.key.PublicKey()
		}
		if err != nil {
			return nil, err
		}
	}
	// The lease need not outlive the process: a candidate that finds none waits one out.
	if options.StoreDir, err = os.MkdirTemp("", "coexistd-nats-"); err != nil {
		return nil, fmt.Errorf("the embedded NATS server needs a temporary folder: %w", err)
	}
	ctx, stop := context.WithCancel(context.Background())
	e.stop = stop
	if err := e.start(users); err != nil {
		e.close()
		return nil, fmt.Errorf("cannot start the NATS server on %s: %w", cfg.Listen, err)
	}
	log.Info("serving NATS", "address", e.Addr().String(), "tls", options.TLSConfig != nil, "users", len(users))
	if cfg.Users != "" {
		e.watcher.Go(func() { e.watch(ctx, cfg.Users, users) })
	}
	return e, nil
}

func serverOptions(cfg config.Fleet) (*server.Options, error) {
	host, portText, err := net.SplitHostPort(cfg.Listen)
	port, portErr := strconv.ParseUint(portText, 10, 16)
	if err != nil || portErr != nil {
		return nil, fmt.Errorf("fleet.listen: %q is not like HOST:PORT", cfg.Listen)
	}
	if cfg.Users == "" && !netaddr.IsLoopback(host) {
		return nil, fmt.Errorf("fleet.users is missing, and %s is not on loopback; %s", cfg.Listen, initHint)
	}
	options := &server.Options{
		Host: host, Port: int(port), NoSigs: true, MaxPayload: maxMessage,
		JetStream: true, JetStreamMaxMemory: 64 << 20, JetStreamMaxStore: 64 << 20,
		// A frozen client is dropped before much has piled up for it.
		PingInterval: 2 * time.Second, MaxPingsOut: 2, WriteDeadline: 2 * time.Second,
		NoFastProducerStall: true,
	}
	if port == 0 {
		options.Port = server.RANDOM_PORT
	}
	if cfg.TLSCert != "" || cfg.TLSKey != "" {
		certificate, err := tls.LoadX509KeyPair(cfg.TLSCert, cfg.TLSKey)
		if err != nil {
			return nil, fmt.Errorf("fleet.tls_cert and fleet.tls_key: %w", err)
		}
		options.TLSConfig = &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
	}
	return options, nil
}

func (e *embedded) start(users natszone.Users) (err error) {
	if e.Server, err = server.NewServer(e.admitting(users)); err != nil {
		return err
	}
	e.SetLogger(e.log, false, false)
	e.Start() // returns once it listens, or has logged why it cannot
	select {
	case cause := <-e.log.fatal:
		return errors.New(cause)
	default:
	}
	if !e.ReadyForConnections(10 * time.Second) {
		return errors.New("it did not come up")
	}
	return nil
}

// admitting returns the server's options with these users and no others.
func (e *embedded) admitting(users natszone.Users) *server.Options {
	options := e.options.Clone()
	if e.key == nil {
		return options
	}
	for _, user := range append(natszone.Users{e.self}, users...) {
		publish, subscribe := natszone.Of(user.Zone).Rights(user.Name, user.Coordinator)
		options.Nkeys = append(options.Nkeys, &server.NkeyUser{Nkey: user.Key, Permissions: &server.Permissions{
			Publish:   &server.SubjectPermission{Allow: publish},
			Subscribe: &server.SubjectPermission{Allow: subscribe},
		}})
	}
	return options
}

// admit points this process's own client at the server.
func (e *embedded) admit(options *nats.Options) {
	options.InProcessServer = e.Server
	options.Nkey, options.UserJWT, options.SignatureCB = e.self.Key, nil, nil
	if e.key != nil {
		options.SignatureCB = e.key.Sign
	}
}

// watch applies changes to the file of users, so that hosts can be added and
// shut out while the zone runs.
func (e *embedded) watch(ctx context.Context, path string, admitted natszone.Users) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(rereadEvery):
		}
		users, err := natszone.ReadUsers(path)
		if err == nil && !slices.Equal(users, admitted) {
			if err = e.ReloadOptions(e.admitting(users)); err == nil {
				admitted = users
				e.log.log.Info("reloaded the fleet's users", "users", len(users))
			}
		}
		if err != nil {
			e.log.warnings.Warn("keeping the fleet's users as they were", "error", err)
		}
	}
}

func (e *embedded) close() {
	e.closing.Do(func() {
		e.stop()
		e.watcher.Wait()
		if e.Server != nil {
			e.Shutdown()
			e.WaitForShutdown()
		}
		_ = os.RemoveAll(e.options.StoreDir) // at worst a few kilobytes stay behind
	})
}

// serverLog passes on what the server has to say.
type serverLog struct {
	log, warnings *slog.Logger
	// fatal receives why the server could not start.
	fatal chan string
}

func (l *serverLog) Fatalf(format string, args ...any) {
	select {
	case l.fatal <- fmt.Sprintf(format, args...):
	default:
	}
}

func (l *serverLog) Errorf(format string, args ...any) {
	l.warnings.Warn("NATS server error", "error", fmt.Errorf(format, args...))
}

func (l *serverLog) Warnf(format string, args ...any) {
	l.warnings.Warn("NATS server warning", "error", fmt.Errorf(format, args...))
}

func (l *serverLog) Noticef(format string, args ...any) {
	l.log.Debug("NATS server", "says", fmt.Sprintf(format, args...))
}

func (*serverLog) Debugf(string, ...any) {}
func (*serverLog) Tracef(string, ...any) {}
