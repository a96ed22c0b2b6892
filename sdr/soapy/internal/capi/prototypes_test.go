//go:build cgo

package capi_test

import (
	"os/exec"
	"testing"
)

// dlsym checks no types, so the compiler does it here.
func TestDeclarationsMatchTheRealHeaders(t *testing.T) {
	if output, err := exec.Command("gcc", "-fsyntax-only", "testdata/prototypes.c").CombinedOutput(); err != nil {
		t.Fatalf("%v (the headers are in the Debian package libsoapysdr-dev)\n%s", err, output)
	}
}
