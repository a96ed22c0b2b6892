package cluster

import (
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/coexistd/coexistd/test/harness"
)

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func freeAddresses(tb testing.TB, count int) (addresses []string) {
	for range count {
		addresses = append(addresses, harness.FreeAddress(tb))
	}
	return addresses
}

func dial(tb testing.TB, url string, options ...nats.Option) *nats.Conn {
	tb.Helper()
	client, err := nats.Connect(url, append(options, nats.Timeout(harness.Patience))...)
	must(tb, err)
	tb.Cleanup(client.Close)
	return client
}
