package api

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/coexistd/coexistd/config"
)

// Each daemon has a control socket in Linux's abstract namespace, named
//
//	@coexistd/PATH/RESOLVED/RANDOM
//
// for digests of its config file's path, as given and with links resolved. So
// it is found whatever has become of the file, needs no folder that a config
// names or a disk that works, and goes when the process does.
const socketPrefix = "@coexistd/"

// serviceAccount runs the daemon under the packaged systemd units.
const serviceAccount = "coexistd"

// A Referral is all that the control socket tells a user other than root and
// the daemon's own: the [http] settings in force, and so the rules of access to go by.
type Referral struct {
	Listen    string `json:"listen"`
	WebConfig string `json:"web_config"`
}

// ListenForControl opens the control socket of a config file. If the path is empty, no config leads to it.
func ListenForControl(path string) (*net.UnixListener, error) {
	name := socketPrefix + strings.Join(append(digestsOf(path), rand.Text()), "/")
	return net.ListenUnix("unix", &net.UnixAddr{Name: name})
}

func digestsOf(path string) []string {
	if path == "" {
		return nil
	}
	absolute, _ := filepath.Abs(path) // without a working folder, the path stands for itself
	absolute = cmp.Or(absolute, path)
	digest := func(path string) string { return fmt.Sprintf("%.12x", sha256.Sum256([]byte(path))) }
	return []string{digest(absolute), digest(resolve(absolute))}
}

// resolve follows the links in as much of a path as still exists.
func resolve(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	if dir := filepath.Dir(path); dir != path {
		return filepath.Join(resolve(dir), filepath.Base(path))
	}
	return path
}

// PeerUser returns the user at the other end of a connection, as the kernel vouches for it.
func PeerUser(conn *net.UnixConn) (uid int, err error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return 0, err
	}
	var peer *syscall.Ucred
	failure := raw.Control(func(fd uintptr) {
		peer, err = syscall.GetsockoptUcred(int(fd), syscall.SOL_SOCKET, syscall.SO_PEERCRED)
	})
	if err = errors.Join(err, failure); err != nil {
		return 0, err
	}
	return int(peer.Uid), nil
}

// MayControl reports whether a user may use a daemon's control socket: one who could also kill it.
func MayControl(client, daemon int) bool { return client == 0 || client == daemon }

// A LocalDaemon runs on this host.
type LocalDaemon struct {
	socket string
	user   int
}

// LocalDaemons returns those that were started with a config file, or all if the path is empty.
func LocalDaemons(ctx context.Context, configFile string) (found []LocalDaemon) {
	for _, name := range controlSockets(digestsOf(configFile)) {
		conn, err := dialSocket(ctx, name)
		if err != nil {
			continue // it has just stopped
		}
		uid, err := PeerUser(conn)
		if _ = conn.Close(); err == nil && trusted(uid, configFile) {
			found = append(found, LocalDaemon{name, uid})
		}
	}
	return found
}

func controlSockets(digests []string) (names []string) {
	table, _ := os.ReadFile("/proc/net/unix") // without it, only an address leads to a daemon
	for _, name := range strings.Fields(string(table)) {
		parts, ours := strings.CutPrefix(name, socketPrefix)
		named := func(digest string) bool { return strings.Contains(parts, digest) }
		// Each connection is listed under its listener's name too.
		if ours && (digests == nil || slices.ContainsFunc(digests, named)) && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// trusted reports whether a user's socket is to be believed. Anyone can take
// any name, and a false Referral would be sent our password.
func trusted(uid int, configFile string) bool {
	if uid == 0 || uid == os.Geteuid() {
		return true
	}
	if account, err := user.Lookup(serviceAccount); err == nil && account.Uid == strconv.Itoa(uid) {
		return true
	}
	var file syscall.Stat_t
	return syscall.Stat(configFile, &file) == nil && int(file.Uid) == uid
}

func dialSocket(ctx context.Context, name string) (*net.UnixConn, error) {
	return new(net.Dialer).DialUnix(ctx, "unix", nil, &net.UnixAddr{Name: name, Net: "unix"})
}

// Reach aims t at a daemon: at its control socket, or else at the address that it really listens on.
func (t *Target) Reach(ctx context.Context, d LocalDaemon) error {
	if MayControl(os.Geteuid(), d.user) {
		*t = Target{URL: "localhost", socket: d.socket}
		return nil
	}
	referral, err := d.referral(ctx)
	if err != nil {
		return fmt.Errorf("the daemon's control socket: %w", err)
	}
	if err := t.Locate(config.HTTP{Listen: referral.Listen, WebConfig: referral.WebConfig}); err != nil {
		return fmt.Errorf("%w\nroot and the daemon's own user can reach it all the same", err)
	}
	return nil
}

func (d LocalDaemon) referral(ctx context.Context) (r Referral, err error) {
	conn, err := dialSocket(ctx, d.socket)
	if err != nil {
		return r, err
	}
	defer conn.Close() //nolint:errcheck // only read
	deadline, _ := ctx.Deadline()
	if err := conn.SetDeadline(deadline); err != nil {
		return r, err
	}
	err = json.NewDecoder(io.LimitReader(conn, maxAnswer)).Decode(&r)
	return r, err
}
