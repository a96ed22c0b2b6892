//go:build cgo

package standin

import (
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"

	"golang.org/x/sys/unix"
)

//go:embed src
var sources embed.FS

// A build directory holds libhackrf, and SoapySDR modules in two folders.
const (
	libhackrf     = "libhackrf.so.0"
	localModules  = "modules"
	remoteModules = "remote"
)

// buildScript runs in the build directory. The modules are linked in, so that
// SoapySDR can be kept from the system's own folder.
const buildScript = `set -e
fast='-O3 -ffast-math -fPIC -fvisibility=hidden -Wall -Wextra'
gcc $fast -c src/*.c
g++ $fast -c src/usrp_stream.cpp
g++ -fPIC -Wall -Wextra -c src/usrp_control.cpp
mkdir modules remote
gcc -shared -Wl,-soname,libhackrf.so.0 -o libhackrf.so.0 hackrf_*.o link.o receiver.o clip.o -lm -lpthread
g++ -shared -o modules/libUSRPStandIn.so usrp_*.o link.o receiver.o clip.o -lSoapySDR
rm -r src *.o
system=/usr/lib/$(gcc -print-multiarch)/SoapySDR/modules0.8
ls $system/libHackRFSupport.so
ln -s $system/libHackRFSupport.so modules
ln -s $system/libremoteSupport.so remote
`

// moduleEnv shows SoapySDR the stand-ins' modules and no others. SoapyRemote
// searches the network, so it joins them only where there is none.
func moduleEnv(built string) []string {
	path := filepath.Join(built, localModules)
	if isolated() {
		path += ":" + filepath.Join(built, remoteModules)
	}
	return []string{"SOAPY_SDR_ROOT=" + built, "SOAPY_SDR_PLUGIN_PATH=" + path}
}

// build returns the build directory for these sources, and fills it if no test has yet.
var build = sync.OnceValues(func() (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = filepath.Join(os.TempDir(), fmt.Sprint("cache-", os.Getuid()))
	}
	cache = filepath.Join(cache, "coexistd-standin")
	if err := os.MkdirAll(cache, 0o700); err != nil {
		return "", err
	}
	// Test binaries run side by side, and one compilation serves them all.
	lock, err := os.Open(cache)
	if err != nil {
		return "", err
	}
	defer func() { _ = lock.Close() }()
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX); err != nil {
		return "", err
	}
	digest, err := sourceDigest()
	if err != nil {
		return "", err
	}
	built := filepath.Join(cache, digest)
	if _, err := os.Stat(built); err == nil {
		return built, nil
	}
	return built, compile(cache, built)
})

func sourceDigest() (string, error) {
	hash := sha256.New()
	fmt.Fprint(hash, runtime.GOARCH, buildScript)
	err := fs.WalkDir(sources, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		text, err := sources.ReadFile(path)
		fmt.Fprintf(hash, "%s %d %s", path, len(text), text)
		return err
	})
	return fmt.Sprintf("%.8x", hash.Sum(nil)), err
}

func compile(cache, built string) error {
	work, err := os.MkdirTemp(cache, "build")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(work) }()
	if err := os.CopyFS(work, sources); err != nil {
		return err
	}
	shell := exec.Command("sh", "-c", buildScript)
	shell.Dir = work
	if output, err := shell.CombinedOutput(); err != nil {
		return fmt.Errorf("%w\n%s\nthey need the Debian packages g++, libsoapysdr-dev, libhackrf-dev and soapysdr0.8-module-hackrf", err, output)
	}
	return os.Rename(work, built)
}
