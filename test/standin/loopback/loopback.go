// Package loopback owns the network namespaces in which tests run drivers that
// search the network. It takes root, or unprivileged user namespaces.
package loopback

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"
)

// variable marks a process that Command started, and its children.
const variable = "STANDIN_LOOPBACK"

// Enter returns only in a process whose network has nothing but loopback.
// Elsewhere it runs the program again in such a network, and exits as that does.
// It comes first in TestMain.
func Enter() {
	err := enter()
	if err == nil {
		return
	}
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.Exited() {
		os.Exit(exit.ExitCode())
	}
	fmt.Fprintln(os.Stderr, "run in a loopback-only network namespace:", err)
	os.Exit(1)
}

func enter() error {
	if Only() {
		return bringUp()
	}
	if os.Getenv(variable) != "" {
		return errors.New("it has other interfaces")
	}
	// The child dies with the thread that started it.
	runtime.LockOSThread()
	inner := Command(os.Args[1:]...)
	inner.Stdin, inner.Stdout, inner.Stderr = os.Stdin, os.Stdout, os.Stderr
	if err := inner.Run(); err != nil {
		return err
	}
	os.Exit(0)
	return nil
}

// Only reports whether this process is in a namespace that Command made, and loopback is indeed all it has.
func Only() bool {
	interfaces, err := net.Interfaces()
	for _, i := range interfaces {
		if i.Flags&net.FlagUp != 0 && i.Flags&net.FlagLoopback == 0 {
			return false
		}
	}
	return err == nil && os.Getenv(variable) != ""
}

// Command runs this program in a new namespace, where it must call Enter.
func Command(args ...string) *exec.Cmd {
	inner := exec.Command(os.Args[0], args...)
	inner.Env = append(os.Environ(), variable+"=1")
	inner.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET, Pdeathsig: syscall.SIGKILL}
	if os.Geteuid() != 0 {
		inner.SysProcAttr.Cloneflags |= syscall.CLONE_NEWUSER
		inner.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		inner.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	return inner
}

func bringUp() error {
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer func() { _ = unix.Close(socket) }()
	request, err := unix.NewIfreq("lo")
	if err != nil {
		return err
	}
	request.SetUint16(unix.IFF_UP | unix.IFF_LOOPBACK)
	return unix.IoctlIfreq(socket, unix.SIOCSIFFLAGS, request)
}
