//go:build cgo && amd64

package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/coexistd/coexistd/test/harness"
)

func TestASteppedWallClock(t *testing.T) {
	t.Parallel()
	shim, marker := filepath.Join(t.TempDir(), "step_clock.so"), filepath.Join(t.TempDir(), "stepped")
	if out, err := exec.CommandContext(t.Context(), "gcc", "-shared", "-fPIC", "-o", shim, "testdata/step_clock.c").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	b := newBench(t, usrp, `"10 MHz"`, `"500 kHz"`, `"8 MHz"`, `"400 kHz"`)
	env := append(b.radio.Env(), "STATE_DIRECTORY="+b.Dir, "STEP_CLOCK_WHILE="+marker, "LD_PRELOAD="+shim)
	b.Process = harness.Start(t, env, "qemu-x86_64", "-U", "LD_PRELOAD", harness.Binary(t), "run", "--config", b.Config)
	b.awaitOnAir(home, fullPower)

	if err := os.WriteFile(marker, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	b.AwaitOutput("a step of -24h")
	b.AwaitMetric(1, "coexistd_faults_total", `kind="wall_clock"`)

	// The release and the hold-off would take a day if they went by the wall clock.
	pu := b.radio.StartPrimary(home, faintPrimary)
	b.awaitOnAir(backup, fullPower)
	pu.Stop()
	b.awaitOnAir(home, fullPower)
}
