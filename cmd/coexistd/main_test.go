package main

import (
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/coexistd/coexistd/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// runScripts has the built binary on the scripts' path.
func runScripts(t *testing.T, p testscript.Params) {
	t.Helper()
	setup, dir := p.Setup, filepath.Dir(harness.Binary(t))
	p.Setup = func(env *testscript.Env) error {
		env.Setenv("PATH", dir+string(filepath.ListSeparator)+env.Getenv("PATH"))
		if setup == nil {
			return nil
		}
		return setup(env)
	}
	testscript.Run(t, p)
}

// TestScripts runs the command line as a user would, one script per topic.
func TestScripts(t *testing.T) {
	runScripts(t, testscript.Params{Dir: "testdata/script"})
}
