package harness

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// Path returns a value for $PATH under which "coexistd" is the built binary.
func Path(t testing.TB) string {
	t.Helper()
	return filepath.Dir(Binary(t)) + string(filepath.ListSeparator) + os.Getenv("PATH")
}

// RunScripts is testscript.Run with the built binary on the scripts' path.
func RunScripts(t *testing.T, p testscript.Params) {
	t.Helper()
	setup, path := p.Setup, Path(t)
	p.Setup = func(env *testscript.Env) error {
		env.Setenv("PATH", path)
		if setup == nil {
			return nil
		}
		return setup(env)
	}
	testscript.Run(t, p)
}
