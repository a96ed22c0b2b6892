package main

import (
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/coexistd/coexistd/test/standin/loopback"
)

func TestMain(m *testing.M) {
	testscript.Main(isolated{m}, map[string]func(){"coexistd": main})
}

// isolated runs the tests where UHD finds no network to search.
type isolated struct{ *testing.M }

func (m isolated) Run() int {
	loopback.Enter()
	return m.M.Run()
}

// TestScripts runs the command line as a user would, one script per topic.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata/script", RequireExplicitExec: true})
}
