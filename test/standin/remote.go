//go:build cgo

package standin

import (
	"bytes"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/coexistd/coexistd/test/standin/loopback"
)

const (
	isolatedVariable = "STANDIN_ISOLATED"
	serverAddress    = "127.0.0.1:55132"
)

// isolated reports whether Isolate started this process, and loopback is indeed all it has.
func isolated() bool { return os.Getenv(isolatedVariable) != "" && loopback.Only() }

// Isolate runs the calling test again with a loopback-only network and a system bus
// of its own, for [Radio.Serve]. It returns true in there, and false outside once that run has ended.
// It comes first in a test that is not parallel:
//
//	if !standin.Isolate(t) {
//		return
//	}
func Isolate(t *testing.T) bool {
	t.Helper()
	if os.Getenv(isolatedVariable) != "" {
		loopback.Enter()
		startBus(t)
		return true
	}
	if _, err := build(); err != nil {
		t.Fatalf("build the stand-in radios: %v", err)
	}
	pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(t.Name()), "/", "$/^") + "$"
	inner := loopback.Command("-test.run="+pattern, "-test.v", "-test.timeout=5m")
	inner.Env = append(inner.Env, isolatedVariable+"=1")
	output, err := inner.CombinedOutput()
	if err != nil || !bytes.Contains(output, []byte("--- PASS: "+t.Name())) {
		t.Fatalf("in a network namespace: %v\n%s", err, output)
	}
	t.Logf("in a network namespace:\n%s", output)
	return false
}

// busConfig has no services. An abstract socket belongs to its network namespace.
const (
	busAddress = "unix:abstract=standin-bus"
	busConfig  = `<busconfig><listen>` + busAddress + `</listen><policy context="default">
<allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>`
)

// startBus gives the test an empty system bus of its own. SoapySDRServer exits
// without one, and on the host's it would have Avahi advertise it to the network.
func startBus(t *testing.T) {
	t.Helper()
	config := filepath.Join(t.TempDir(), "bus.conf")
	if err := os.WriteFile(config, []byte(busConfig), 0o600); err != nil {
		t.Fatal(err)
	}
	bus := exec.CommandContext(t.Context(), "dbus-daemon", "--nofork", "--config-file="+config)
	bus.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if err := bus.Start(); err != nil {
		t.Fatalf("%v: install the Debian package dbus-daemon", err)
	}
	t.Cleanup(func() { _ = bus.Wait() }) // the end of the test kills it
	Await(t, "dbus-daemon to listen", func() bool { return accepts("unix", "@standin-bus") })
	t.Setenv("DBUS_SYSTEM_BUS_ADDRESS", busAddress)
}

func accepts(network, address string) bool {
	connection, err := net.Dial(network, address)
	return err == nil && connection.Close() == nil
}

// A Server is a real SoapySDRServer with a stand-in behind it.
type Server struct {
	// Args select the radio through the server. A client process also needs the radio's Env.
	Args string
	// Kill ends the server as a crash would. Serve then starts another at the same address.
	Kill  func()
	ended chan struct{}
}

// Serve starts a server, one at a time, which is killed when the test ends. A
// server always advertises itself on the network, so the test must Isolate first.
func (r *Radio) Serve() *Server {
	r.t.Helper()
	if !isolated() {
		r.t.Fatal("SoapySDRServer may only run after standin.Isolate")
	}
	var output bytes.Buffer
	command := exec.Command("SoapySDRServer", "--bind="+serverAddress)
	command.Env = append(os.Environ(), r.Env()...)
	command.Stdout, command.Stderr = &output, &output
	command.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if err := command.Start(); err != nil {
		r.t.Fatalf("%v: install the Debian packages soapyremote-server and soapysdr0.8-module-remote", err)
	}
	s := &Server{
		Args:  "driver=remote,remote=tcp://" + serverAddress + ",remote:timeout=2000000,remote:driver=" + r.driver + strings.Replace(r.narrowing(), ",", ",remote:", 1),
		ended: make(chan struct{}),
	}
	go func() {
		_ = command.Wait() // it only ends by a signal
		close(s.ended)
	}()
	s.Kill = sync.OnceFunc(func() {
		_ = command.Process.Kill() // it may have crashed already
		<-s.ended
	})
	r.t.Cleanup(func() {
		if s.Kill(); r.t.Failed() {
			r.t.Logf("SoapySDRServer said:\n%s", &output)
		}
	})
	Await(r.t, "SoapySDRServer to listen", func() bool { return accepts("tcp", serverAddress) })
	return s
}

// Running reports whether the server has neither crashed nor been killed.
func (s *Server) Running() bool {
	select {
	case <-s.ended:
		return false
	default:
		return true
	}
}
