//go:build cgo

package conformance_test

import (
	"testing"

	"github.com/coexistd/coexistd/test/standin/loopback"
)

func TestMain(m *testing.M) {
	loopback.Enter()
	m.Run()
}
