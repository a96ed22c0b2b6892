package policy

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/units"
)

const interpreter = "/usr/bin/python3"

// patient is a limit that a busy machine doesn't reach.
const patient = 30 * time.Second

// script answers each problem, but first runs a statement if the link's name is "a".
const script = `
import json, os, subprocess, sys, time
open("starts", "a").write(f"{os.getpid()}\n")
for line in sys.stdin:
    name = json.loads(line)["links"][0]["name"]
    plan = json.dumps({"links": [{"name": name, "action": "mute"}]})
    if name == "a":
        %s
    print(plan)
open("farewell", "w")
`

type rig struct {
	*Policy
	t     *testing.T
	dir   string
	clock clock.Virtual
	log   strings.Builder // to be read after Close
}

func run(t *testing.T, o Options, argv ...string) *rig {
	r := &rig{t: t, dir: t.TempDir()}
	o.Clock, o.Log = &r.clock, slog.New(slog.NewTextHandler(&r.log, nil))
	var err error
	if r.Policy, err = NewCommand(Command{argv, r.dir}, o); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(r.Close)
	return r
}

func python(t *testing.T, o Options, statement string) *rig {
	return run(t, o, interpreter, "-c", fmt.Sprintf(script, statement))
}

// pids returns those that the script has written to a file.
func (r *rig) pids(file string) []string {
	text, _ := os.ReadFile(filepath.Join(r.dir, file)) // no file is no pids
	return strings.Fields(string(text))
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for end := time.Now().Add(patient); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatal("it never came about that " + what)
		}
	}
}

func (r *rig) awaitAnswer() {
	eventually(r.t, "the policy answers", func() bool {
		r.clock.RunFor(longestRest)
		plan, err := r.Plan(r.t.Context(), oneLink("again"))
		if err == nil && plan.Links[0].Name != "again" {
			r.t.Fatalf("out of step: %+v", plan)
		}
		return err == nil
	})
}

func awaitEnd(t *testing.T, pid string) {
	t.Helper()
	eventually(t, "process "+pid+" ends", func() bool {
		stat, err := os.ReadFile("/proc/" + pid + "/stat")
		return err != nil || strings.Contains(string(stat), ") Z ")
	})
}

func TestOneProcessAnswersAllAndSeesTheEnd(t *testing.T) {
	r := python(t, Options{Limit: patient}, `print("\r\n")`)
	for _, name := range []string{"a", "b", "日本\n", "a"} {
		wantAnswer(t, r.Policy, name)
	}
	r.Close()
	if _, err := os.Stat(filepath.Join(r.dir, "farewell")); err != nil || len(r.pids("starts")) != 1 {
		t.Errorf("%v, after the starts %v", err, r.pids("starts"))
	}
	if _, err := r.Plan(t.Context(), oneLink("b")); !errors.Is(err, context.Canceled) {
		t.Errorf("after Close: %v", err)
	}
}

func TestAProcessThatFailsIsStartedAgain(t *testing.T) {
	for _, c := range []struct {
		statement string
		cause     Cause
		text      string
	}{
		{`sys.exit(3)`, Died, "ended: exit status 3"},
		{`os.kill(os.getpid(), 9)`, Died, "signal: killed"},
		{`subprocess.Popen(["sleep", "600"]); sys.exit(4)`, Died, "exit status 4"},
		{`os.close(1); time.sleep(600)`, Died, "closed its standard"},
		{`print("thinking\x1b")`, Nonsense, `printed "thinking\x1b", which is not a plan: not JSON`},
		{`plan = '{"links": [{"name": "a", "action": "stay"}]}'`, Nonsense, "links[0].channel: is missing"},
		{`plan = plan + "\n" + plan`, Nonsense, "beside its one line"},
		{`while True: sys.stdout.write("x" * 65536)`, Nonsense, "more than 8 MiB"},
	} {
		t.Run(c.text, func(t *testing.T) {
			r := python(t, Options{Limit: patient}, c.statement)
			wantFailure(t, r.Policy, c.cause, c.text)
			wantFailure(t, r.Policy, Resting, c.text)
			r.clock.RunFor(firstRest)
			wantAnswer(t, r.Policy, "b")
			if starts := r.pids("starts"); len(starts) != 2 {
				t.Fatalf("starts: %v", starts)
			}
			awaitEnd(t, r.pids("starts")[0])
		})
	}
}

func TestALineBetweenProblemsIsNotTakenForAnAnswer(t *testing.T) {
	r := python(t, Options{Limit: patient}, `print(plan); open("go").read(); print(plan); open("done", "w").write("1"); continue`)
	gate := filepath.Join(r.dir, "go")
	if err := syscall.Mkfifo(gate, 0o600); err != nil {
		t.Fatal(err)
	}
	wantAnswer(t, r.Policy, "a")
	if err := os.WriteFile(gate, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	eventually(t, "the extra line is written", func() bool { return len(r.pids("done")) > 0 })
	wantFailure(t, r.Policy, Nonsense, "beside its one line")
}

func TestALateProcessIsKilledWithItsChildren(t *testing.T) {
	r := python(t, Options{Limit: limit, FirstLimit: patient}, `print(subprocess.Popen(["sleep", "600"]).pid, file=open("child", "w"), flush=True); time.sleep(600)`)
	wantAnswer(t, r.Policy, "b")
	wantFailure(t, r.Policy, Late, "within 500ms")
	wantFailure(t, r.Policy, Resting, "within 500ms")
	awaitEnd(t, r.pids("starts")[0])
	awaitEnd(t, r.pids("child")[0])
	r.awaitAnswer()
}

func TestASlowStartIsOutlived(t *testing.T) {
	t.Parallel()
	slow := fmt.Sprintf("import time; time.sleep(%g)", firstGrace.Seconds()+0.2) + fmt.Sprintf(script, "pass")
	r := run(t, Options{Limit: limit}, interpreter, "-c", slow)
	wantFailure(t, r.Policy, Late, "")
	r.awaitAnswer()
}

func TestATaskInVirtualTimeCanAsk(t *testing.T) {
	r := python(t, Options{Limit: patient}, `sys.exit(1)`)
	var got []string
	r.clock.Go(func() {
		for _, name := range []string{"b", "a", "b", "b"} {
			cause := Cause("answered")
			if _, err := r.Plan(t.Context(), oneLink(name)); err != nil {
				fault, _ := errors.AsType[*Error](err)
				cause = fault.Cause
			}
			got = append(got, fmt.Sprintf("%v %s", r.clock.Now(), cause))
			r.clock.Sleep(firstRest / 2)
		}
	})
	r.clock.Run()
	if want := "0s answered, 500ms died, 1s resting, 1.5s answered"; strings.Join(got, ", ") != want {
		t.Errorf("got %q, want %s", got, want)
	}
}

func TestCloseEndsAProcessThatReadsNothing(t *testing.T) {
	r := run(t, Options{Limit: patient}, "sh", "-c", "echo $$ > starts; sleep 600")
	eventually(t, "it starts", func() bool { return len(r.pids("starts")) > 0 })
	time.AfterFunc(20*time.Millisecond, r.Close)
	big := oneLink("a")
	for k := range 4000 { // more than a pipe holds
		big.Links[0].Levels = append(big.Links[0].Levels, units.DBm(k)/-1234.56789)
	}
	if _, err := r.Plan(t.Context(), big); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	r.Close()
	awaitEnd(t, r.pids("starts")[0])
}

func TestStandardErrorIsLoggedWithinBounds(t *testing.T) {
	r := python(t, Options{Limit: patient}, `sys.stderr.write("first\n" + "x" * 300000 + "\nthird\n" + "more\n" * 100000)`)
	wantAnswer(t, r.Policy, "a")
	r.Close()
	lines := strings.Split(strings.TrimSpace(r.log.String()), "\n")
	if len(lines) != notesPerWindow+1 || !strings.HasSuffix(lines[0], "text=first") || len(lines[1]) > 2*longestNote ||
		!strings.HasSuffix(lines[2], "text=third") || !strings.Contains(lines[notesPerWindow], "dropped") {
		t.Errorf("%d lines: %.200q", len(lines), lines)
	}
}

func TestACommandThatCannotRunIsRefused(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "mine.py"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	for want, c := range map[string]Command{
		"is empty":          {nil, dir},
		"not found":         {[]string{"python3 mine.py"}, dir},
		"permission denied": {[]string{"./mine.py"}, dir},
		"no such file":      {[]string{"python3"}, filepath.Join(dir, "gone")},
	} {
		if _, err := NewCommand(c, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %s", c, err, want)
		}
	}
}

func TestTheExampleNeedsNoRepair(t *testing.T) {
	example, err := filepath.Abs("../../../examples/policy/greedy.py")
	if err != nil {
		t.Fatal(err)
	}
	r := run(t, Options{Limit: patient}, interpreter, example)
	levels, noise := []units.DBm{0, -10, -20, -5}, []units.Kelvin{1e3, 1e3, 1e3}
	p := &solver.Problem{
		MinSINR:  10,
		Channels: []solver.Channel{{Name: "home", Bandwidth: 20e6, Limit: 2e5, Noise: noise}, {Name: "backup", Bandwidth: 20e6, Limit: 2e5, Noise: noise}},
		Links: []solver.Link{
			{Name: "near", Channel: "home", Levels: levels}, {Name: "far", Channel: "home", Levels: levels},
			{Name: "pinned", Channel: "home", Levels: levels, Barred: []string{"backup"}},
		},
		Loss: [][]units.Decibel{{45, 90, 90}, {90, 45, 90}, {90, 90, 45}},
	}
	for _, want := range []string{"stay home 0 dBm, stay home 0 dBm, stay home 0 dBm, ", "move backup 0 dBm, stay home -10 dBm, mute home 0 dBm, "} {
		plan, err := r.Plan(t.Context(), p)
		plan, notes := solver.Amend(p, plan)
		got := ""
		for _, a := range plan.Links {
			got += fmt.Sprint(a.Action, " ", a.Channel, " ", a.Power, ", ")
		}
		if err != nil || got != want || len(notes) > 0 {
			t.Errorf("got %s%v, %v, want %s", got, notes, err, want)
		}
		p.Channels[0].Protected = []solver.Protected{{Name: "pu", Noise: 1e3, Loss: []units.Decibel{40, 70, 40}}}
	}
}
