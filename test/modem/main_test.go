//go:build cgo

package modem

import (
	"testing"

	"github.com/coexistd/coexistd/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }
