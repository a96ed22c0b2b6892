//go:build cgo

package e2e

import (
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/test/standin"
)

func TestARadioThatIsNotThereYet(t *testing.T) {
	onEach(t, func(t *testing.T, m model) {
		b := newBench(t, m)
		b.radio.Inject(standin.Absent)
		b.Start().AwaitOutput("radio fault")
		b.AwaitMetric(1, "coexistd_device_state", `state="absent"`)
		b.AwaitStatus("/readyz", http.StatusServiceUnavailable)
		b.AwaitStatus("/healthz", http.StatusOK)

		b.radio.Heal()
		b.radio.Inject(standin.Busy)
		b.AwaitMetric(b.Metric("coexistd_device_errors_total")+2, "coexistd_device_errors_total")
		b.radio.Heal()
		b.awaitOnAir(home, fullPower)
	})
}

// A breakage is a fault of a radio that is on air.
type breakage struct {
	name   string
	inject func(*standin.Radio)
}

var breakages = []breakage{
	{"unplugged", (*standin.Radio).Unplug},
	{"endless timeouts", func(r *standin.Radio) { r.Inject(standin.Timeouts) }},
	{"a call that fails", func(r *standin.Radio) { r.Fail(standin.Tune) }},
	{"a gain failure that is only logged", func(r *standin.Radio) {
		r.Inject(standin.GainLogged)
		// These call for a lower gain.
		r.StartPrimary(backup, faintPrimary)
		r.StartPrimary(home, faintPrimary)
	}},
}

// recoverFrom breaks the radio, sees it muted with a log line and a metric, and mends it.
func (b *bench) recoverFrom(fault breakage) (healed time.Duration) {
	b.t.Helper()
	errors, lines := b.Metric("coexistd_device_errors_total"), strings.Count(b.Output(), "radio fault")
	fault.inject(b.radio)
	b.AwaitMetric(errors+1, "coexistd_device_errors_total")
	b.awaitSilence()
	if strings.Count(b.Output(), "radio fault") == lines {
		b.t.Errorf("%s: nothing was logged", fault.name)
	}
	b.radio.Heal()
	healed = standin.Now()
	harness.Await(b.t, "recovery from "+fault.name, func() bool { return len(b.radio.Emissions().Since(healed)) > 0 })
	return healed
}

func TestEachFaultEndsMutedAndThenRecovered(t *testing.T) {
	onEach(t, func(t *testing.T, m model) {
		b := newBench(t, m).startOnAir()
		var healed time.Duration
		for _, fault := range breakages {
			healed = b.recoverFrom(fault)
		}
		b.awaitOnAir(home, sharedPower)
		b.expectNone("at the old gain", b.radio.Emissions().Since(healed).Above(sharedPower+slack))
		b.expectWithinConfig()
	})
}

func TestAnOverflowStorm(t *testing.T) {
	onEach(t, func(t *testing.T, m model) {
		// A look has to be longer than a HackRF's block to have a gap in it.
		b := newBench(t, m, "[calibration]", "[sensing]\ndwell = \"20 ms\"\n[calibration]").startOnAir()
		b.radio.Inject(standin.Overflows)
		b.AwaitMetric(1, "coexistd_overflows_total")
		b.AwaitOutput("the receiver overflowed")

		// Whether or not samples still get through, a primary user must not be trodden on.
		pu := b.radio.StartPrimary(home, faintPrimary)
		time.Sleep(time.Second)
		b.radio.Heal()
		b.awaitOnAir(backup, fullPower)
		b.expectBackOff(pu, standin.Now())
	})
}

func TestADriverCallThatHangs(t *testing.T) {
	onEach(t, func(t *testing.T, m model) {
		b := newBench(t, m).startOnAir()
		b.radio.Hang(standin.Tune)
		b.AwaitMetric(1, "coexistd_device_state", `state="hung"`)
		b.AwaitStatus("/healthz", http.StatusServiceUnavailable)
		b.AwaitOutput("has stalled")
		b.awaitSilence()

		b.radio.Heal()
		b.awaitOnAir(home, fullPower)
		b.AwaitStatus("/healthz", http.StatusOK)
	})
}

func TestACoercedSampleRate(t *testing.T) {
	t.Parallel()
	b := newBench(t, model{make: standin.USRP, options: standin.Options{RateStep: 12e6}}).startOnAir()
	b.AwaitOutput("coerced the sample rate")
	if rate := b.Metric("coexistd_device_sample_rate_hertz"); rate != 12e6 {
		t.Errorf("the sample rate is exported as %v", rate)
	}
	b.radio.StartPrimary(home, faintPrimary)
	b.awaitOnAir(backup, fullPower)
}

func TestAFrozenProcess(t *testing.T) {
	onEach(t, func(t *testing.T, m model) {
		b := newBench(t, m).startOnAir()
		b.Signal(syscall.SIGSTOP)
		b.awaitSilence()
		pu := b.radio.StartPrimary(home, faintPrimary)
		time.Sleep(600 * time.Millisecond)

		b.Signal(syscall.SIGCONT)
		b.awaitOnAir(backup, fullPower)
		b.AwaitOutput("the Grant has expired")
		b.AwaitMetric(1, "coexistd_grant_expiries_total")
		b.expectBackOff(pu, standin.Now())
	})
}

func TestAFullDisk(t *testing.T) {
	t.Parallel()
	b := newBench(t, usrp, "[calibration]", "[storage]\nevidence = \"10 MB\"\n[calibration]")
	// The disk is a small tmpfs, in a mount namespace of the daemon's own.
	const script = `mount -t tmpfs -o size=8k tmpfs "$2" && { cat /dev/zero >"$2/ballast"; exec "$0" run --config "$1"; }`
	b.Process = harness.Start(t, append(b.radio.Env(), "STATE_DIRECTORY="+b.Dir),
		"unshare", "--map-root-user", "--mount", "sh", "-c", script, harness.Binary(t), b.Config, b.Dir)
	b.awaitOnAir(home, fullPower)
	b.radio.StartPrimary(home, faintPrimary)
	b.awaitOnAir(backup, fullPower)

	b.AwaitMetric(1, "coexistd_faults_total", `kind="journal"`)
	b.AwaitMetric(1, "coexistd_faults_total", `kind="evidence"`)
	b.AwaitOutput("the journal cannot be written")
	b.AwaitOutput("the IQ of a detection cannot be saved")
}

func TestTheIQOfADetectionIsSaved(t *testing.T) {
	t.Parallel()
	b := newBench(t, usrp, "[calibration]", "[storage]\nevidence = \"10 MB\"\n[calibration]").startOnAir()
	b.radio.StartPrimary(home, faintPrimary)
	harness.Await(t, "a recording", func() bool {
		clips, _ := filepath.Glob(filepath.Join(b.Dir, "evidence", "*.sigmf-data"))
		if len(clips) == 0 {
			return false
		}
		info, err := os.Stat(clips[0])
		return err == nil && info.Size() >= 10_000*4
	})
}

func TestATakenPortLeavesTheRadioAlone(t *testing.T) {
	t.Parallel()
	b := newBench(t, hackRF)
	squatter, err := net.Listen("tcp", b.Address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = squatter.Close() })
	if err := b.Start().Wait(); err == nil || !strings.Contains(b.Output(), b.Address+": bind: address already in use") {
		t.Errorf("the daemon ended with %v", err)
	}
	if opens := b.radio.Calls(standin.Open); opens > 0 {
		t.Errorf("the radio was opened %d times", opens)
	}
}

func TestARemoteServerThatDies(t *testing.T) {
	if !standin.Isolate(t) {
		return
	}
	b := newBench(t, usrp)
	server := b.radio.Serve()
	b.Configure(b.config(b.radio.Args(), server.Args, `"10 MHz"`, `"1 MHz"`, `"8 MHz"`, `"800 kHz"`))
	b.startOnAir()

	server.Kill()
	b.AwaitOutput("radio fault")
	b.AwaitMetric(1, "coexistd_device_errors_total")
	b.awaitSilence()

	b.radio.Serve()
	b.awaitOnAir(home, fullPower)
	b.expectWithinConfig()
}
