//go:build cgo

package e2e

import (
	"net"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/test/standin"
)

// command runs one of coexistd's other commands against the bench's config.
func (b *bench) command(name string) string {
	b.t.Helper()
	cmd := exec.CommandContext(b.t.Context(), harness.Binary(b.t), name, "--config", b.Config)
	cmd.Env = append(cmd.Environ(), "STATE_DIRECTORY="+b.Dir)
	out, err := cmd.CombinedOutput()
	if err != nil {
		b.t.Fatalf("coexistd %s: %v\n%s", name, err, out)
	}
	return string(out)
}

func TestReload(t *testing.T) {
	t.Parallel()
	b := newBench(t, usrp).startOnAir()
	reload := func(edits ...string) {
		b.Configure(b.config(edits...))
		b.Signal(syscall.SIGHUP)
	}

	reload(`"-5 dBm"`, `"-9 dBm"`)
	b.awaitOnAir(home, -9)

	reload("max_power", "max_pwer")
	b.AwaitOutput("the old one stays in force")
	b.AwaitMetric(1, "coexistd_faults_total", `kind="reload"`)
	b.awaitOnAir(home, -9)

	// This one is valid, and only the radio can tell that it is wrong.
	reload("[calibration]", "rx_antenna = \"nonesuch\"\n[calibration]")
	b.AwaitOutput("the old one is back in force")
	b.awaitOnAir(home, -9)
	b.Stop()
}

func TestTheOperatorsMuteAndTheJournalSurviveAKill(t *testing.T) {
	t.Parallel()
	b := newBench(t, usrp).startOnAir()
	b.command("mute")
	muted := b.awaitSilence()
	b.Kill()
	if journal := b.command("journal"); !strings.Contains(journal, "muted by the operator") {
		t.Errorf("the journal reads:\n%s", journal)
	}

	b.Start().AwaitStatus("/readyz", http.StatusOK)
	b.AwaitMetric(50, "coexistd_looks_total")
	b.expectNone("while muted", b.radio.Emissions().Since(muted))
	b.command("unmute")
	b.awaitOnAir(home, fullPower)
}

func TestTheWatchdogIsFedByTheLoop(t *testing.T) {
	t.Parallel()
	socket := filepath.Join(t.TempDir(), "notify")
	heard := listenAsSystemd(t, socket)
	radio := standin.USRP(t, standin.Options{})
	b := &bench{t: t, radio: radio}
	b.Daemon = harness.NewDaemon(t, b.config(), append(radio.Env(), "NOTIFY_SOCKET="+socket)...)
	b.startOnAir()
	harness.Await(t, "readiness", func() bool { return heard("READY=1") == 1 && heard("WATCHDOG=1") > 1 })

	radio.Hang(standin.Read)
	harness.Await(t, "word of the hang", func() bool { return heard("has not returned") == 1 })
	fed := heard("WATCHDOG=1")
	time.Sleep(time.Second)
	if heard("WATCHDOG=1") != fed {
		t.Error("the watchdog was fed while the loop hung")
	}

	radio.Heal()
	harness.Await(t, "the watchdog", func() bool { return heard("WATCHDOG=1") > fed })
	b.Stop()
	harness.Await(t, "word of the stop", func() bool { return heard("STOPPING=1") == 1 })
}

// listenAsSystemd returns a function that counts the notifications that hold a text.
func listenAsSystemd(t *testing.T, socket string) func(text string) int {
	conn, err := net.ListenPacket("unixgram", socket)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	var (
		mu  sync.Mutex
		all strings.Builder
	)
	go func() {
		for message := make([]byte, 4096); ; {
			n, _, err := conn.ReadFrom(message)
			if err != nil {
				return
			}
			mu.Lock()
			all.Write(message[:n])
			mu.Unlock()
		}
	}()
	return func(text string) int {
		mu.Lock()
		defer mu.Unlock()
		return strings.Count(all.String(), text)
	}
}
