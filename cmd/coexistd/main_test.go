package main

import (
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/coexistd/coexistd/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// TestScripts runs the command line as a user would, one script per topic.
func TestScripts(t *testing.T) {
	harness.RunScripts(t, testscript.Params{Dir: "testdata/script"})
}
