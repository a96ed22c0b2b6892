package config

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
)

// DefaultListen is where a host serves HTTP unless its config says otherwise.
const DefaultListen = "127.0.0.1:9752"

func decodeHTTP(t *table) HTTP {
	return HTTP{
		Listen:    get(t, "listen", DefaultListen, listenAddress),
		WebConfig: get(t, "web_config", "", t.doc.path),
	}
}

// decodeFleet also sets the parts of the zone that matter only between hosts.
func decodeFleet(t *table, zone *Zone) *Fleet {
	f := &Fleet{
		Zone:        get(t, "zone", "default", name),
		Coordinator: get(t, "coordinator", false, boolean),
		Listen:      get(t, "listen", "", listenAddress),
		Credentials: get(t, "credentials", "", t.doc.path),
		Users:       get(t, "users", "", t.doc.path),
		TLSCA:       get(t, "tls_ca", "", t.doc.path),
		TLSCert:     get(t, "tls_cert", "", t.doc.path),
		TLSKey:      get(t, "tls_key", "", t.doc.path),
		Lease:       get(t, "lease", 2*time.Second, duration(100*time.Millisecond, time.Minute)),
	}
	servers := get(t, "url", nil, then(text, parseServers))
	zone.GrantLifetime = get(t, "grant_lifetime", defaultGrantLifetime, duration(50*time.Millisecond, time.Minute))
	zone.MaxClockError = get(t, "max_clock_error", defaultMaxClockError, duration(time.Microsecond, time.Second))
	if !t.present() {
		return nil
	}
	t.together("tls_cert", "tls_key")

	var urls []string
	for _, server := range servers {
		urls = append(urls, server.String())
		if f.Credentials == "" && !isLoopback(server.Hostname()) {
			t.fail("credentials", "is needed to join %s, which is not on this host", quote(server.Host))
		}
	}
	f.URL = strings.Join(urls, ",")
	switch {
	case t.has("url"):
		t.refuse("is for the embedded server, and with url there is none", "listen", "users")
	case !f.Coordinator && !t.failed["coordinator"]:
		t.require("url", `name the server to join, as in "nats://127.0.0.1:4222", or set coordinator = true to embed one`)
	case f.Listen == "":
		f.Listen = "127.0.0.1:4222"
	case f.Users == "" && !listensOnLoopback(f.Listen):
		t.fail("users", "is needed to listen on %s, which other hosts can reach", f.Listen)
	}
	return f
}

func parseServers(written string) ([]*url.URL, error) {
	var servers []*url.URL
	for part := range strings.SplitSeq(written, ",") {
		part = strings.TrimSpace(part)
		if !strings.Contains(part, "://") {
			part = "nats://" + part
		}
		// No error repeats the URL, which may hold a password.
		server, err := url.Parse(part)
		switch {
		case err != nil || server.Hostname() == "":
			return nil, errors.New(`must list servers, as in "nats://10.0.0.1:4222,nats://10.0.0.2:4222"`)
		case server.User != nil:
			return nil, errors.New("must not hold a user or password: name a file in credentials")
		}
		if schemes := []string{"nats", "tls", "ws", "wss"}; !slices.Contains(schemes, server.Scheme) {
			return nil, unknown("scheme", server.Scheme, schemes)
		}
		servers = append(servers, server)
	}
	return servers, nil
}

// listenAddress reads HOST:PORT, or "" for none.
var listenAddress = then(text, func(address string) (string, error) {
	if address = strings.TrimSpace(address); address == "" {
		return "", nil
	}
	return address, checkHostPort(address)
})

func checkHostPort(address string) error {
	host, port, err := net.SplitHostPort(address)
	if err != nil || strings.ContainsAny(host, "/ ") || strings.HasPrefix(port, "/") {
		return fmt.Errorf(`%s is not a host and a port, as in "127.0.0.1:9752"`, quote(address))
	}
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return fmt.Errorf("%s: the port must be a number up to 65535", quote(address))
	}
	return nil
}

func listensOnLoopback(address string) bool {
	host, _, _ := net.SplitHostPort(address)
	return isLoopback(host)
}

// isLoopback asks no resolver: what a name resolves to can change after the check.
func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && ip.IsLoopback()
}

// source reads where a transmitter's samples come from.
func (d *document) source(keywords ...string) reader[string] {
	return d.endpoint("source", slices.Concat(keywords, []string{"zmq-pull:", "zmq-sub:", "fifo:", filePrefix}))
}

// sink reads where a receiver's samples go, or "" for nowhere.
func (d *document) sink() reader[string] {
	return func(v *value) (string, error) {
		if s, err := text(v); s == "" {
			return "", err
		}
		return d.endpoint("sink", []string{"zmq-push:", "zmq-pub:", "fifo:", filePrefix})(v)
	}
}

// endpoint reads one of the kinds, with an address after those that end in a colon.
func (d *document) endpoint(what string, kinds []string) reader[string] {
	return then(text, func(written string) (string, error) {
		kind, address, addressed := strings.Cut(strings.TrimSpace(written), ":")
		if kind = strings.ToLower(kind); addressed {
			kind += ":"
		}
		switch {
		case !slices.Contains(kinds, kind):
			return "", unknown(what, kind, kinds)
		case !addressed:
			return kind, nil
		case !strings.HasPrefix(kind, "zmq-"):
			path, err := d.resolve(address)
			return kind + path, err
		}
		if hostPort, ok := strings.CutPrefix(address, "tcp://"); ok {
			return kind + address, checkHostPort(hostPort)
		}
		if path, ok := strings.CutPrefix(address, "ipc://"); ok && path != "" {
			return kind + address, nil
		}
		return "", fmt.Errorf(`%s is not a ZeroMQ address: write it as in "%stcp://127.0.0.1:5555"`, quote(address), kind)
	})
}
