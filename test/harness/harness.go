// Package harness owns what end-to-end tests share: the built binary, and
// daemons that run it as a user would.
package harness

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/coexistd/coexistd/internal/lifecycle"
	"github.com/coexistd/coexistd/test/standin/loopback"
)

// Patience is how long anything is waited for. It is no measure of speed.
const Patience = 90 * time.Second

// Main is the TestMain of a package whose daemons may load UHD, which searches the
// network. It builds the binary while modules can still be fetched, and then runs
// the tests where there is only loopback.
func Main(m *testing.M) {
	if !loopback.Only() {
		_, _ = build() // Binary reports a failure
	}
	loopback.Enter()
	os.Exit(m.Run())
}

// Binary returns the path of coexistd, built from this checkout.
func Binary(t testing.TB) string {
	t.Helper()
	path, err := build()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// build lets the test processes take turns on one binary, which go build leaves
// alone if it is up to date.
var build = sync.OnceValues(func() (string, error) {
	_, file, _, _ := runtime.Caller(0)
	root := filepath.Join(filepath.Dir(file), "..", "..")
	dir := filepath.Join(root, ".cache", "test")
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}
	lock, err := os.Open(dir)
	if err != nil {
		return "", err
	}
	defer func() { _ = lock.Close() }() // closing is what unlocks
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		return "", err
	}
	path := filepath.Join(dir, "coexistd")
	cmd := exec.Command("go", "build", "-o", path, "./cmd/coexistd")
	cmd.Dir = root
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building coexistd: %w\n%s", err, out)
	}
	return path, nil
})

// The ports are below those that the kernel hands out, so that one stays free while its server is down.
var (
	firstPort = 10000 + rand.Int32N(20000)
	portsUsed atomic.Int32
)

// FreeAddress returns a loopback address that nothing listens on.
func FreeAddress(t testing.TB) string {
	t.Helper()
	for {
		listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", firstPort+portsUsed.Add(1)))
		if errors.Is(err, syscall.EADDRINUSE) {
			continue
		}
		if err != nil || listener.Close() != nil {
			t.Fatal("looking for a free port:", err)
		}
		return listener.Addr().String()
	}
}

// Await polls until done returns true, and fails the test if that never happens.
func Await(t testing.TB, what string, done func() bool) {
	t.Helper()
	for giveUp := time.Now().Add(Patience); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(giveUp) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// Must ends the test if there is an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// DialNATS returns a client that is closed when the test ends.
func DialNATS(t testing.TB, url string, options ...nats.Option) *nats.Conn {
	t.Helper()
	client, err := nats.Connect(url, append(options, nats.Timeout(Patience))...)
	Must(t, err)
	t.Cleanup(client.Close)
	return client
}

// Run runs a part until stop is called, or the test ends.
func Run(t testing.TB, part lifecycle.Part) (stop func()) {
	var group lifecycle.Group
	group.Start(fmt.Sprintf("%T", part), part)
	stop = sync.OnceFunc(func() {
		part.Stop()
		// A loaded machine may need longer than the product would wait.
		select {
		case <-group.Ended():
		case <-time.After(Patience):
		}
		if err := group.Stop(); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(stop)
	return stop
}

// Quantile returns the sample that the share q of them do not exceed.
func Quantile(samples []time.Duration, q float64) time.Duration {
	return slices.Sorted(slices.Values(samples))[int(math.Ceil(q*float64(len(samples))))-1]
}
