// Package netaddr owns how the addresses of servers are written.
package netaddr

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// Schemes are those of a NATS server's URL.
var Schemes = []string{"nats", "tls", "ws", "wss"}

// A SchemeError is a scheme that is not among the Schemes.
type SchemeError string

func (e SchemeError) Error() string {
	return fmt.Sprintf("the scheme %q is not one of %s", string(e), strings.Join(Schemes, ", "))
}

// ParseServers reads a list of NATS URLs, separated by commas. No error repeats
// a URL, which may hold a password.
func ParseServers(list string) ([]*url.URL, error) {
	var servers []*url.URL
	for text := range strings.SplitSeq(list, ",") {
		if text = strings.TrimSpace(text); !strings.Contains(text, "://") {
			text = "nats://" + text
		}
		server, err := url.Parse(text)
		switch {
		case err != nil || server.Hostname() == "":
			return nil, errors.New(`must list servers, as in "nats://10.0.0.1:4222,nats://10.0.0.2:4222"`)
		case server.User != nil:
			return nil, errors.New("must not hold a user or password: name a file in credentials")
		case !slices.Contains(Schemes, server.Scheme):
			return nil, SchemeError(server.Scheme)
		}
		servers = append(servers, server)
	}
	return servers, nil
}

// IsLoopback reports whether a host is this one. It asks no resolver: what a
// name resolves to can change after the check.
func IsLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}
