package web_test

import (
	"bufio"
	"context"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/coexistd/coexistd/internal/status"
)

func python(t *testing.T, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, "python3", append([]string{"-B"}, args...)...)
	cmd.Dir = "../../../examples/external"
	return cmd
}

func TestTheExampleFollowsGrants(t *testing.T) {
	d := oneHost(t)
	cmd := python(t, "follow.py", d.URL)
	cmd.Stderr = t.Output()
	out, err := cmd.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() }) // killed when the test's context ends
	lines := bufio.NewScanner(out)
	await := func(want string) {
		t.Helper()
		for lines.Scan() {
			if strings.HasPrefix(lines.Text(), want) {
				return
			}
		}
		t.Fatalf("the example never said %q", want)
	}

	await("on: 8 MHz at 2437 MHz, -12 dBm")
	await("off: quiet period")
	await("on: ")
	d.Change(func(s *status.Snapshot) { s.Nodes[0].Grant.Band.Center, s.Nodes[0].Grant.Power = 2462e6, -20 })
	await("on: 8 MHz at 2462 MHz, -20 dBm")

	ask(t, d, "POST /api/v1/mute", "")
	await("off: muted by the operator")
	ask(t, d, "POST /api/v1/unmute", "")
	await("on: ")

	// No event tells of the expiry.
	d.Change(func(s *status.Snapshot) { s.Nodes[0].Grant.ExpiresIn = 0.05 })
	await("off: the Grant has expired")
	d.Change(func(s *status.Snapshot) { s.Nodes[0].Grant.ExpiresIn = 60 })
	await("on: ")
	d.Stop()
	await("off: lost the daemon")
}

func TestTheExampleKeepsEveryQuietPeriod(t *testing.T) {
	// Asked at 100 and answered at 101. Quiet periods begin at 96, 106, 116 and
	// so on, and every third is long, among them the one under way at 100.
	const script = `
from follow import plan
grant = dict(expires_in_seconds=42, quiet_in_seconds=6, period_seconds=10,
             quiet_seconds=2, long_quiet_seconds=6, long_in=2, long_every=3)
now = 101
while now < 200:
    why, until = plan(grant, 100, 101, now)
    print(now, why or "on")
    now = until
`
	const want = `101 quiet period
103 on
106 quiet period
109 on
116 quiet period
119 on
126 quiet period
133 on
136 quiet period
139 on
142 the Grant has expired
`
	if got, err := python(t, "-c", script).CombinedOutput(); err != nil || string(got) != want {
		t.Errorf("%v\n%s", err, got)
	}
}
