package cluster

import (
	"testing"

	"github.com/coexistd/coexistd/test/harness"
)

func freeAddresses(tb testing.TB, count int) (addresses []string) {
	for range count {
		addresses = append(addresses, harness.FreeAddress(tb))
	}
	return addresses
}
