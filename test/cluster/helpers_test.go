package cluster

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"syscall"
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

// freeAddresses returns ports on loopback that were free a moment ago. They are
// below those that the kernel hands out, so they stay free while a server is down.
func freeAddresses(tb testing.TB, count int) (addresses []string) {
	for port := 20000 + rand.IntN(10000); len(addresses) < count; port++ {
		listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
		if errors.Is(err, syscall.EADDRINUSE) {
			continue
		}
		must(tb, err)
		addresses = append(addresses, listener.Addr().String())
		must(tb, listener.Close())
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
