//go:build cgo

package cluster

import (
	"errors"
	"fmt"
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"golang.org/x/sys/unix"

	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/test/standin"
)

// serverVariable names a config, and makes the test binary a nats-server.
const serverVariable = "CLUSTER_TEST_NATS_CONFIG"

func TestMain(m *testing.M) {
	path := os.Getenv(serverVariable)
	if path == "" {
		harness.Main(m)
	}
	if err := runServer(path); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func runServer(path string) error {
	options, err := server.ProcessConfigFile(path)
	if err != nil {
		return err
	}
	s, err := server.NewServer(options)
	if err != nil {
		return err
	}
	s.ConfigureLogger()
	s.Start()
	s.WaitForShutdown()
	return nil
}

// A process can be killed, stopped or frozen, and then revived.
type process struct {
	*harness.Process
	name   string
	start  func() *harness.Process
	frozen bool
}

func startProcess(t *testing.T, name string, env []string, program string, args ...string) *process {
	start := func() *harness.Process { return harness.Start(t, env, program, args...) }
	return &process{Process: start(), name: name, start: start}
}

func (p *process) revive() {
	if p.frozen {
		p.Signal(syscall.SIGCONT)
	} else {
		p.Process = p.start()
	}
	p.frozen = false
}

// kill, stop and freeze return a time by which the process had ceased to run.
func (p *process) kill() time.Duration {
	p.Kill()
	return standin.Now()
}

func (p *process) stop() time.Duration {
	p.Stop()
	return standin.Now()
}

func (p *process) freeze() time.Duration {
	p.frozen = true
	p.Signal(syscall.SIGSTOP)
	for errors.Is(unix.Waitid(unix.P_PID, p.Pid(), new(unix.Siginfo), unix.WSTOPPED, nil), unix.EINTR) {
		continue
	}
	return standin.Now()
}
