//go:build cgo

package systemd

import (
	"testing"

	"github.com/coexistd/coexistd/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }
