//go:build cgo

package e2e

import (
	"testing"

	"github.com/coexistd/coexistd/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }
