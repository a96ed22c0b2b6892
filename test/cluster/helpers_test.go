package cluster

import (
	"net"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
)

// patience is how long anything may take on a loaded machine.
const patience = 90 * time.Second

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func await(tb testing.TB, what string, happened func() bool) {
	tb.Helper()
	for deadline := time.Now().Add(patience); !happened(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			tb.Fatal("timed out waiting until", what)
		}
	}
}

// freeAddresses returns ports on loopback that were free a moment ago.
func freeAddresses(tb testing.TB, count int) []string {
	addresses := make([]string, count)
	for i := range addresses {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		must(tb, err)
		defer listener.Close() //nolint:errcheck // it was never used
		addresses[i] = listener.Addr().String()
	}
	return addresses
}

func dial(tb testing.TB, url string, options ...nats.Option) *nats.Conn {
	tb.Helper()
	client, err := nats.Connect(url, append(options, nats.Timeout(patience))...)
	must(tb, err)
	tb.Cleanup(client.Close)
	return client
}
