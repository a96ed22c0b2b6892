//go:build cgo

package systemd

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/test/standin"
)

// A service runs the unit's own command lines on a stand-in radio, with the
// paths moved to where the test may write.
type service struct {
	*harness.Daemon
	t    *testing.T
	env  []string
	unit string
}

// newService takes an example config, with the stand-in's calibration, and transmitting enabled.
func newService(t *testing.T, radio *standin.Radio, example string) *service {
	config, _, _ := strings.Cut(read(t, "../examples/configs/"+example), "[http]")
	d := harness.NewDaemon(t, strings.NewReplacer("enabled = false", "enabled = true",
		"[calibration]", "[calibration]\nrx_full_scale = '-50 dBm'\ntx_full_scale = '-30 dBm'").Replace(config))
	paths := strings.NewReplacer("/usr/bin/coexistd", harness.Binary(t), "/etc/coexistd/coexistd.toml", d.Config, "%t/coexistd", t.TempDir())
	return &service{d, t, append(radio.Env(), "STATE_DIRECTORY="+d.Dir), paths.Replace(read(t, plain))}
}

// start runs ExecStart, behind a wrapper if one is given.
func (s *service) start(wrapper ...string) {
	s.exec("ExecStartPre")
	line := append(wrapper, strings.Fields(settings(s.unit, "ExecStart")[0])...)
	s.Process = harness.Start(s.t, s.env, line[0], line[1:]...)
}

// exec runs the lines of one key in turn, and returns what they printed.
func (s *service) exec(key string) (output string) {
	s.t.Helper()
	for _, value := range settings(s.unit, key) {
		line := strings.Fields(strings.TrimPrefix(value, "-"))
		if i := slices.Index(line, "$MAINPID"); i >= 0 {
			line[i] = strconv.Itoa(s.Pid())
		}
		p := harness.Start(s.t, s.env, line[0], line[1:]...)
		if err := p.Wait(); err != nil {
			s.t.Fatalf("%s=%s: %v", key, value, err)
		}
		output += p.Output()
	}
	return output
}

// killKeyed starts the daemon and kills it in mid-burst. It tries again if the burst ended first.
func (s *service) killKeyed(radio *standin.Radio) {
	keyed := func() bool { return radio.State().Keyed }
	for !keyed() {
		s.start()
		harness.Await(s.t, "a burst", keyed)
		s.Kill()
	}
}

func TestStopStepSilencesAKilledHackRF(t *testing.T) {
	for name, later := range map[string]string{
		"same config":  "",
		"other device": "[radio]\ndevice = \"sim\"\n",
	} {
		t.Run(name, func(t *testing.T) {
			radio := standin.HackRF(t, standin.Options{})
			s := newService(t, radio, "hackrf.toml")
			s.killKeyed(radio)
			if later != "" {
				s.Configure(later)
			}
			if said := s.exec("ExecStopPost"); said != "" || radio.State().Keyed {
				t.Errorf("the stop step said %q, and left the radio as %+v", said, radio.State())
			}
		})
	}
}

func TestReloadAndStopWithoutTheRadio(t *testing.T) {
	radio := standin.HackRF(t, standin.Options{})
	radio.Inject(standin.Absent)
	s := newService(t, radio, "hackrf.toml")
	s.start()
	s.AwaitOutput("no such radio was found")
	s.exec("ExecReload")
	s.AwaitOutput("the config has been reloaded")
	s.Stop()
	if said := s.exec("ExecStopPost"); said != "" {
		t.Errorf("the stop step said %q", said)
	}
}

func TestFilterAllowsWhatTheDaemonCalls(t *testing.T) {
	allowed := map[string]bool{}
	for _, value := range settings(read(t, plain), "SystemCallFilter") {
		groups, denied := strings.CutPrefix(value, "~")
		for _, call := range expand(t, strings.Fields(groups)) {
			allowed[call] = !denied
		}
	}
	for example, newRadio := range map[string]func(testing.TB, standin.Options) *standin.Radio{"hackrf.toml": standin.HackRF, "b210.toml": standin.USRP} {
		t.Run(example, func(t *testing.T) {
			s, trace := newService(t, newRadio(t, standin.Options{}), example), filepath.Join(t.TempDir(), "trace")
			// -D keeps the daemon our own child, and -c counts the calls by name.
			s.start("strace", "-D", "-f", "-c", "-U", "name", "-o", trace)
			s.AwaitOutput("radio open")
			s.AwaitStatus("/metrics", 200)
			s.Signal(syscall.SIGHUP)
			s.AwaitOutput("the config has been reloaded")
			s.Stop()
			harness.Await(t, "the trace", func() bool {
				text, _ := os.ReadFile(trace)
				return strings.Contains(string(text), "total")
			})
			// A thread that ends in mid-call leaves a line of its own above the summary.
			_, summary, _ := strings.Cut(read(t, trace), "syscall\n")
			calls := slices.DeleteFunc(strings.Fields(summary), func(word string) bool { return word == "total" || word[0] == '-' })
			if !slices.Contains(calls, "listen") {
				t.Fatalf("the trace is not the daemon's: %q", calls)
			}
			if denied := slices.DeleteFunc(calls, func(call string) bool { return allowed[call] }); len(denied) > 0 {
				t.Errorf("the unit denies %q", denied)
			}
		})
	}
}

// expand returns the system calls in systemd's named groups.
func expand(t *testing.T, names []string) (calls []string) {
	for _, name := range names {
		if !strings.HasPrefix(name, "@") {
			calls = append(calls, name)
			continue
		}
		for line := range strings.Lines(run(t, "systemd-analyze", "syscall-filter", name)) {
			if member, indented := strings.CutPrefix(line, "    "); indented && !strings.HasPrefix(member, "#") {
				calls = append(calls, expand(t, strings.Fields(member))...)
			}
		}
	}
	return calls
}
