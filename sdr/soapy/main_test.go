//go:build cgo

package soapy_test

import (
	"testing"

	"github.com/coexistd/coexistd/test/standin/loopback"
)

func TestMain(m *testing.M) {
	loopback.Enter()
	m.Run()
}
