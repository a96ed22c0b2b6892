package config

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/coexistd/coexistd/internal/netaddr"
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
		if f.Credentials == "" && !netaddr.IsLoopback(server.Hostname()) {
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
	servers, err := netaddr.ParseServers(written)
	if scheme, ok := errors.AsType[netaddr.SchemeError](err); ok {
		return nil, unknown("scheme", string(scheme), netaddr.Schemes)
	}
	return servers, err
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
	return netaddr.IsLoopback(host)
}
