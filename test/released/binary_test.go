package released

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/test/standin/loopback"
)

func TestMain(m *testing.M) {
	if !loopback.Only() {
		_, _ = buildReleased() // while its modules can be fetched; releasedBinary reports a failure
	}
	harness.Main(m)
}

// releasedBinary returns the path of the released coexistd.
func releasedBinary(t *testing.T) string {
	t.Helper()
	path, err := buildReleased()
	harness.Must(t, err)
	return path
}

var buildReleased = sync.OnceValues(func() (string, error) {
	unpack := exec.Command("../../scripts/released-source.sh")
	unpack.Stderr = os.Stderr
	out, err := unpack.Output()
	if err != nil {
		return "", fmt.Errorf("unpacking the release: %w", err)
	}
	dir := strings.TrimSpace(string(out))
	build := exec.Command("go", "build", "-buildvcs=false", "-o", "coexistd", "./cmd/coexistd")
	build.Dir = dir
	if out, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building the release: %w\n%s", err, out)
	}
	return filepath.Join(dir, "coexistd"), nil
})
