package web_test

import (
	"errors"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/coexistd/coexistd/daemon/internal/web/webtest"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/test/harness"
)

// TestMain takes a network of its own, where the commands can find no daemons but the tests'.
func TestMain(m *testing.M) { harness.Main(m) }

func TestABareMuteFindsTheOnlyDaemon(t *testing.T) {
	start := func() *harness.Daemon {
		d := harness.NewDaemon(t, `radio = {device = "sim", sample_rate = "2 MHz"}
			channel = [{name = "home", center = "2437 MHz", bandwidth = "1 MHz", limit = "-55 dBm"}]`).Start()
		d.AwaitStatus("/healthz", http.StatusOK)
		return d
	}
	mute := func() (string, error) {
		out, err := exec.CommandContext(t.Context(), harness.Binary(t), "mute", "--timeout", "1m").CombinedOutput()
		return string(out), err
	}
	first, second := start(), start()
	if out, err := mute(); err == nil || !strings.Contains(out, "name it with --config") {
		t.Errorf("with two daemons: %v\n%s", err, out)
	}
	second.Stop()
	if out, err := mute(); err != nil || first.Metric("coexistd_operator_mute") != 1 {
		t.Errorf("with one: %v\n%s", err, out)
	}
	first.Stop()
}

// TestControlScripts runs status, mute, unmute and reload. The scripts have three more
// commands, the first two of which leave a daemon's address in $ADDRESS:
//
//	standin KIND   serves a stand-in daemon
//	await LOG      waits for the real daemon that logs to LOG to be ready
//	shows TEXT     waits for the status of the daemon at $ADDRESS to match
func TestControlScripts(t *testing.T) {
	harness.RunScripts(t, testscript.Params{
		Dir: "testdata/control",
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"standin": func(ts *testscript.TestScript, _ bool, args []string) { serveStandIn(t, ts, args[0]) },
			"await":   func(ts *testscript.TestScript, _ bool, args []string) { awaitLoggedDaemon(ts, args[0]) },
			"shows":   func(ts *testscript.TestScript, _ bool, args []string) { awaitStatus(ts, args[0]) },
		},
	})
}

func serveStandIn(t *testing.T, ts *testscript.TestScript, kind string) {
	state, opts := webtest.OneHost(), webtest.Options{}
	switch kind {
	case "gone":
		listener := webtest.Listen(t, "")
		ts.Setenv("ADDRESS", listener.Addr().String())
		ts.Check(listener.Close())
		return
	case "coordinator":
		state = webtest.Coordinator()
	case "monitored":
		state = webtest.Monitored()
	case "hidden":
		state = webtest.HiddenFromNode()
	case "uncalibrated":
		state = webtest.FleetNode()
		state.Nodes[0].Estimated = true
	case "troubled":
		state = webtest.FleetNode()
		webtest.Silence("radio fault:\n\x1b[2Jgone")(&state)
		n := &state.Nodes[0]
		n.Name, n.Device = "a\tb\u202e", status.Failed
		state.Unready, state.Faults = reason.Text("no radio"), map[status.Fault]uint64{status.JournalFault: 3, status.StateFault: 0}
	case "locked":
		opts.WebConfig = webtest.WriteWebConfig(t, ts.MkAbs("."), webtest.TLS+webtest.Users(t))
	case "remote":
		opts.Peer = "192.0.2.7"
	case "diskless":
		opts.MuteError = errors.New("muted, but only until the next restart")
	}
	d := webtest.Start(t, state, opts)
	ts.Defer(d.Stop)
	ts.Setenv("ADDRESS", d.Address)
}

func awaitStatus(ts *testscript.TestScript, pattern string) {
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(200 * time.Millisecond) {
		ts.Check(ts.Exec("coexistd", "status", "--url", ts.Getenv("ADDRESS"), "--timeout", "1m"))
		if regexp.MustCompile("(?m)" + pattern).MatchString(ts.ReadFile("stdout")) {
			return
		}
	}
	ts.Fatalf("the status never matched %s", pattern)
}

func awaitLoggedDaemon(ts *testscript.TestScript, log string) {
	listening := regexp.MustCompile(`address=(127\.0\.0\.1:\d+)`)
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		text, _ := os.ReadFile(ts.MkAbs(log)) // it may not be there yet
		match := listening.FindSubmatch(text)
		if match == nil {
			continue
		}
		ts.Setenv("ADDRESS", string(match[1]))
		response, err := http.Get("http://" + string(match[1]) + "/readyz")
		ts.Check(err)
		_, err = io.Copy(io.Discard, response.Body)
		if ts.Check(errors.Join(err, response.Body.Close())); response.StatusCode == http.StatusOK {
			return
		}
	}
	ts.Fatalf("the daemon is not ready:\n%s", ts.ReadFile(log))
}
