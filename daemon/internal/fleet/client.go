package fleet

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/coexistd/coexistd/internal/netaddr"
)

const (
	// A server that leaves two pings in a row unanswered is given up, which takes
	// 0.4 to 0.6 s. That is soon enough to reach another before a Grant runs out.
	pingInterval    = 200 * time.Millisecond
	unansweredPings = 2
	// patience bounds a handshake or a write. A frozen server's kernel still accepts both.
	patience = 500 * time.Millisecond
	// redial is the pause after every server has been tried.
	redial = 100 * time.Millisecond
)

// clientOptions says how to reach the server, and starts it if it is our own.
func (c *Conn) clientOptions() (nats.Options, error) {
	options := nats.GetDefaultOptions()
	options.Name = "coexistd " + c.node
	options.InboxPrefix = c.subjects.Inbox(c.node)
	options.RetryOnFailedConnect, options.MaxReconnect = true, -1
	options.IgnoreAuthErrorAbort = true // this host may be added to the users at any moment
	options.ReconnectWait, options.ReconnectJitter, options.ReconnectJitterTLS = redial, redial, redial
	options.ReconnectBufSize = -1 // nothing is kept for later
	options.PingInterval, options.MaxPingsOut = pingInterval, unansweredPings
	options.Timeout, options.FlusherTimeout, options.ReconnectOnFlusherError = patience, patience, true

	if err := useCredentials(&options, c.cfg.Credentials); err != nil {
		return options, fmt.Errorf("fleet.credentials: %w", err)
	}
	if c.cfg.URL == "" {
		if !c.cfg.Coordinator {
			return options, errors.New("fleet.url is missing: only a coordinator can embed the server")
		}
		var err error
		if c.server, err = embed(c.cfg, c.node, c.log); err == nil {
			c.server.admit(&options)
		}
		return options, err
	}

	servers, err := netaddr.ParseServers(c.cfg.URL)
	if err != nil {
		return options, fmt.Errorf("fleet.url: %w", err)
	}
	for _, server := range servers {
		if c.cfg.Credentials == "" && !netaddr.IsLoopback(server.Hostname()) {
			return options, fmt.Errorf("fleet.credentials is missing, and %s is not on loopback; %s", server.Host, initHint)
		}
		options.Servers = append(options.Servers, server.String())
	}
	if c.cfg.TLSCA != "" {
		if err := nats.RootCAs(c.cfg.TLSCA)(&options); err != nil {
			return options, fmt.Errorf("fleet.tls_ca: %w", err)
		}
	}
	if c.cfg.TLSCert != "" || c.cfg.TLSKey != "" {
		if err := nats.ClientCert(c.cfg.TLSCert, c.cfg.TLSKey)(&options); err != nil {
			return options, fmt.Errorf("fleet.tls_cert and fleet.tls_key: %w", err)
		}
	}
	return options, nil
}

const initHint = `"coexistd fleet init" writes credentials for a testbed`

// useCredentials reads a user's NKey seed, or a .creds file with a JWT and a seed.
func useCredentials(options *nats.Options, path string) error {
	if path == "" {
		return nil
	}
	contents, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	key, err := nkeys.ParseDecoratedUserNKey(contents)
	if err != nil {
		return fmt.Errorf("%s is neither a user's NKey seed nor a .creds file: %w", path, err)
	}
	if strings.Contains(string(contents), "BEGIN NATS USER JWT") {
		return nats.UserCredentials(path)(options)
	}
	options.SignatureCB = key.Sign
	options.Nkey, err = key.PublicKey()
	return err
}
