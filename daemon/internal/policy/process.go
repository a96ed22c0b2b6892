package policy

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/coexistd/coexistd/solver"
)

const (
	// longestAnswer fits the largest plan several times.
	longestAnswer = 8 << 20
	// timeToLeave is what a process gets to end by itself, and to write its last words.
	timeToLeave = 250 * time.Millisecond
)

// A process is one run of a command. It leads a process group, which ends with it.
type process struct {
	stdin, stdout *os.File
	answers       *bufio.Reader
	hasAnswered   bool

	doom  context.CancelFunc
	ended chan struct{}
	state *os.ProcessState // once it has ended
}

func start(c Command, log *stderrLog) (*process, error) {
	path, err := c.Find()
	if err != nil {
		return nil, err
	}
	// The pipes are our own, as those of exec are closed by Wait and have no deadlines.
	theirIn, stdin, inErr := os.Pipe()
	stdout, theirOut, outErr := os.Pipe()
	stderr, theirErr, errErr := os.Pipe()
	defer closeAll(theirIn, theirOut, theirErr)
	cmd := &exec.Cmd{
		Path: path, Args: c.Argv, Dir: c.Dir, Stdin: theirIn, Stdout: theirOut, Stderr: theirErr,
		SysProcAttr: &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL},
	}
	cmd.Env = append(cmd.Environ(), "PYTHONUNBUFFERED=1") // a plan that Python holds back would be late

	doomed, doom := context.WithCancel(context.Background())
	p := &process{stdin: stdin, stdout: stdout, answers: bufio.NewReader(stdout), doom: doom, ended: make(chan struct{})}
	if err = errors.Join(inErr, outErr, errErr); err == nil {
		started := make(chan error)
		go p.supervise(doomed, cmd, started, stderr, log)
		err = <-started
	}
	if err != nil {
		doom()
		closeAll(stdin, stdout, stderr)
		return nil, fmt.Errorf("the policy's command: %w", err)
	}
	return p, nil
}

func (p *process) supervise(doomed context.Context, cmd *exec.Cmd, started chan<- error, stderr *os.File, log *stderrLog) {
	// Pdeathsig comes when the thread that started the process ends, so that must outlive it.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	err := cmd.Start()
	if started <- err; err != nil {
		return
	}
	logged := make(chan struct{})
	go func() {
		defer close(logged)
		log.copy(stderr)
	}()
	// The process is reaped only after its group is killed, so that the number can't be another's by then.
	exited := make(chan struct{})
	go func() {
		defer close(exited)
		for err := error(unix.EINTR); errors.Is(err, unix.EINTR); {
			err = unix.Waitid(unix.P_PID, cmd.Process.Pid, new(unix.Siginfo), unix.WEXITED|unix.WNOWAIT, nil)
		}
	}()
	select {
	case <-exited:
	case <-doomed.Done():
	}
	_ = unix.Kill(-cmd.Process.Pid, unix.SIGKILL) // it fails if they are all gone
	_ = cmd.Process.Kill()                        // in case it has left its group
	<-exited
	_ = cmd.Wait()                                          // the state says more
	_ = stderr.SetReadDeadline(time.Now().Add(timeToLeave)) // a child that left the group may hold it open
	<-logged
	closeAll(stderr)
	p.state = cmd.ProcessState
	close(p.ended)
}

// kill ends the process and its children.
func (p *process) kill() {
	p.doom()
	<-p.ended
	closeAll(p.stdin, p.stdout)
}

// dismiss is kill, after a chance to see the end of its input.
func (p *process) dismiss() {
	closeAll(p.stdin)
	p.endsSoon()
	p.kill()
}

func (p *process) endsSoon() bool {
	select {
	case <-p.ended:
		return true
	case <-time.After(timeToLeave):
		return false
	}
}

func closeAll(files ...*os.File) {
	for _, f := range files {
		_ = f.Close() // a pipe loses nothing by it, and nil or closed ones only say so
	}
}

// exchange writes a problem and reads its plan. After a failure, the process is of no more use.
func (p *process) exchange(stopped context.Context, problem []byte, due time.Time) (solver.Plan, *Error) {
	p.setDeadline(due)
	defer context.AfterFunc(stopped, func() { p.setDeadline(time.Now()) })()
	if fault := p.unasked(); fault != nil {
		return solver.Plan{}, fault
	}
	if _, err := p.stdin.Write(problem); err != nil {
		return solver.Plan{}, p.broken(err)
	}
	line, fault := p.readLine()
	if fault != nil {
		return solver.Plan{}, fault
	}
	plan, err := solver.ParsePlan(line)
	if err != nil {
		return solver.Plan{}, failure(Nonsense, "printed %.60q, which is not a plan: %w", bytes.TrimSpace(line), err)
	}
	if waiting(p.stdin) > len("\n") {
		return solver.Plan{}, failure(Nonsense, "printed a plan before it had read the problem")
	}
	p.hasAnswered = true
	return plan, p.unasked()
}

func (p *process) setDeadline(t time.Time) {
	_, _ = p.stdin.SetDeadline(t), p.stdout.SetDeadline(t) // if they are closed, their next use says so
}

// readLine returns the next line that is not blank.
func (p *process) readLine() (line []byte, fault *Error) {
	for {
		part, err := p.answers.ReadSlice('\n')
		switch line = append(line, part...); {
		case len(line) > longestAnswer:
			return nil, failure(Nonsense, "printed a line of more than %d MiB", longestAnswer>>20)
		case err == nil && len(bytes.TrimSpace(line)) > 0:
			return line, nil
		case err != nil && !errors.Is(err, bufio.ErrBufferFull):
			return nil, p.broken(err)
		case err == nil:
			line = line[:0]
		}
	}
}

// unasked fails if there is output that answers no problem, as the next answer would be out of step.
func (p *process) unasked() *Error {
	extra := make([]byte, p.answers.Buffered()+waiting(p.stdout))
	if _, err := io.ReadFull(p.answers, extra); err != nil {
		return p.broken(err)
	}
	if extra = bytes.TrimSpace(extra); len(extra) > 0 {
		return failure(Nonsense, "printed %.60q beside its one line for each problem; notes go to standard error", extra)
	}
	return nil
}

// waiting returns how many bytes are in a pipe, from either end.
func waiting(pipe *os.File) (n int) {
	if raw, err := pipe.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { n, _ = unix.IoctlGetInt(int(fd), unix.TIOCINQ) }) // it fails only once closed
	}
	return n
}

// broken explains a read or a write that failed.
func (p *process) broken(err error) *Error {
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return failure(Late, "did not answer")
	case p.endsSoon():
		return failure(Died, "ended: %v", p.state)
	}
	return failure(Died, "closed its standard input or output")
}
