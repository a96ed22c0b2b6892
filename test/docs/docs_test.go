package docs

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/coexistd/coexistd/test/harness"
)

const root = "../.."

func TestMain(m *testing.M) { harness.Main(m) }

// The pages take turns, as their commands use the default ports.
func TestTheManual(t *testing.T) {
	pages, err := filepath.Glob(root + "/docs/*.md")
	harness.Must(t, err)
	followed := 0
	for _, path := range append(pages, root+"/README.md") {
		text, err := os.ReadFile(path)
		harness.Must(t, err)
		steps, err := parse(string(text))
		if err == nil && steps == nil {
			continue
		}
		followed++
		t.Run(filepath.Base(path), func(t *testing.T) {
			harness.Must(t, err)
			r := newReader(t)
			harness.Must(t, os.CopyFS(filepath.Join(r.dir, "examples"), os.DirFS(root+"/examples")))
			harness.Must(t, r.follow(steps))
		})
	}
	if followed == 0 {
		t.Error("no page has a mark")
	}
}

// A reader does what a page says.
type reader struct {
	t         *testing.T
	home, dir string
	// output is that of the last run, from stdout and stderr.
	output string
}

func newReader(t *testing.T) *reader { return &reader{t: t, home: t.TempDir(), dir: t.TempDir()} }

func (r *reader) follow(steps []step) error {
	for _, s := range steps {
		began := time.Now()
		if err := r.take(s); err != nil {
			return fmt.Errorf("line %d: %w\n%s\n%s", s.line, err, s.block, r.output)
		}
		r.t.Logf("line %d: %s took %.1f s", s.line, s.verb, time.Since(began).Seconds())
	}
	return nil
}

func (r *reader) take(s step) error {
	switch s.verb {
	case "run":
		return r.run(s.block, s.argument)
	case "do":
		return r.run(s.argument, "")
	case "file":
		return r.write(s.argument, s.block, os.O_CREATE|os.O_TRUNC)
	case "append":
		return r.write(s.argument, s.block, os.O_APPEND)
	case "output":
		if line, missing := missingLine(r.output, s.block); missing {
			return fmt.Errorf("the output lacks the line %q", line)
		}
	}
	return nil
}

func (r *reader) write(path, text string, mode int) error {
	file, err := os.OpenFile(filepath.Join(r.dir, path), os.O_WRONLY|mode, 0o644)
	if err != nil {
		return err
	}
	_, err = file.WriteString(text)
	return errors.Join(err, file.Close())
}

func (r *reader) run(script, ending string) error {
	want, options := 0, "set -eo pipefail"
	if status, given := strings.CutPrefix(ending, "exit "); given {
		// With -e, a recipe that loses a failure would seem to report it.
		want, _ = strconv.Atoi(status)
		options = ""
	}
	ctx, cancel := context.WithTimeout(r.t.Context(), 3*harness.Patience)
	defer cancel()
	// The shell outlives Ctrl-C, as one at a terminal does.
	cmd := exec.CommandContext(ctx, "bash", "-c", `trap : INT; trap 'printf %s "$PWD" >"$HOME/.pwd"' EXIT; `+options+"\n"+script)
	cmd.Dir, cmd.SysProcAttr, cmd.WaitDelay = r.dir, &syscall.SysProcAttr{Setpgid: true}, time.Second
	cmd.Env = []string{"HOME=" + r.home, "LC_ALL=C.UTF-8", "PATH=" + harness.Path(r.t)}
	signal := func(s syscall.Signal) error { return syscall.Kill(-cmd.Process.Pid, s) }
	cmd.Cancel = func() error { return signal(syscall.SIGKILL) }
	screen := &screen{interrupt: func() error { return signal(syscall.SIGINT) }}
	if text, given := strings.CutPrefix(ending, "until "); given {
		screen.awaited = text
	}
	cmd.Stdout, cmd.Stderr = screen, screen

	err := cmd.Run()
	if cmd.ProcessState == nil {
		return err
	}
	_ = signal(syscall.SIGKILL) // whatever it left in the background
	r.output = screen.text.String()
	switch status := cmd.ProcessState.ExitCode(); {
	case screen.awaited != "":
		return fmt.Errorf("it never printed %q", screen.awaited)
	case status != want:
		return fmt.Errorf("it ended with status %d, not %d", status, want)
	}
	dir, err := os.ReadFile(filepath.Join(r.home, ".pwd"))
	r.dir = string(dir)
	return err
}

// A screen interrupts a command once that has printed what is awaited.
type screen struct {
	text      strings.Builder
	awaited   string
	interrupt func() error
}

func (s *screen) Write(p []byte) (int, error) {
	if s.text.Write(p); s.awaited == "" || !strings.Contains(s.text.String(), s.awaited) {
		return len(p), nil
	}
	s.awaited = ""
	return len(p), s.interrupt()
}
