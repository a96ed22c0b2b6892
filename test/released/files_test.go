package released

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/coexistd/coexistd/test/harness"
)

// TestStoredFilesOpen runs the scripts in a copy of testdata/v1, with the
// released program in $RELEASED and its examples in $EXAMPLES.
func TestStoredFilesOpen(t *testing.T) {
	released := releasedBinary(t)
	harness.RunScripts(t, testscript.Params{Dir: "testdata", Setup: func(env *testscript.Env) error {
		env.Setenv("RELEASED", released)
		env.Setenv("EXAMPLES", filepath.Join(filepath.Dir(released), "examples"))
		return os.CopyFS(env.WorkDir, os.DirFS("testdata/v1"))
	}})
}
