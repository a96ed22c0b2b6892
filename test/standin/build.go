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

	"github.com/coexistd/coexistd/test/standin/loopback"
)

//go:embed src
var sources embed.FS

// A build directory holds these folders.
const (
	// libraries take the place of the system's, under its real SoapySDR modules.
	libraries = "lib"
	// uhdDevices holds the plug-in for libuhd.
	uhdDevices = "uhd-devices"
	// The SoapySDR modules are sorted by whether they search the network.
	localModules  = "modules"
	uhdModules    = "uhd"
	remoteModules = "remote"
)

// buildScript runs in the build directory. The system's modules are linked in, so
// that SoapySDR can be kept from their own folder. UHD's headers take most of the
// time, so the file that needs them is compiled beside the rest, and not optimised.
const buildScript = `set -e
libs=/usr/lib/$(gcc -print-multiarch)
system=$libs/SoapySDR/modules0.8
plain='-fPIC -fvisibility=hidden -Wall -Wextra'
g++ -fPIC -Wall -Wextra -c src/b200.cpp &
gcc $plain -O3 -ffast-math -std=gnu2x -c src/*.c
g++ $plain -O3 -ffast-math -c src/transceiver.cpp
g++ $plain -O1 -c src/bladerf.cpp
g++ $plain -c src/imitations.cpp

# refuse PREFIX CODE FILE... makes each function that the files call and a stand-in lacks return an error.
refuse() {
	prefix=$1 code=$2
	shift 2
	nm -D --undefined-only "$@" | grep -o "$prefix[a-z0-9_]*" | sort -u |
		sed "s/.*/__attribute__((weak)) int &(void) { return $code; }/" | gcc -fPIC -x c -c -o refused_$prefix.o -
}
refuse libusb_ -12 $libs/librtlsdr.so.0 $libs/libuhd.so
refuse bladerf_ -8 $system/libbladeRFSupport.so

mkdir lib uhd-devices modules uhd remote
air='link.o receiver.o clip.o -lm -lpthread'
library() { name=$1; shift; g++ -shared -Wl,--as-needed,-soname,$name -o lib/$name "$@" $air; }
library libhackrf.so.0 hackrf_*.o
library libusb-1.0.so.0 libusb.o rtl2832.o refused_libusb_.o
library libbladeRF.so.2 bladerf.o transceiver.o refused_bladerf_.o
g++ -shared -o modules/libImitations.so imitations.o transceiver.o $air -lSoapySDR
wait $!
g++ -shared -o uhd-devices/libB200.so b200.o transceiver.o $air -luhd
rm -r src *.o

link() { ls $system/lib$2Support.so; ln -s $system/lib$2Support.so $1; }
link modules HackRF
link modules rtlsdr
link modules bladeRF
link uhd uhd
link remote remote
`

// moduleEnv shows SoapySDR the stand-ins' modules and no others. UHD and
// SoapyRemote search the network, so they join them only where there is none.
func moduleEnv(built string) []string {
	path := filepath.Join(built, localModules)
	if loopback.Only() {
		path += ":" + filepath.Join(built, uhdModules)
	}
	if isolated() {
		path += ":" + filepath.Join(built, remoteModules)
	}
	return []string{"SOAPY_SDR_ROOT=" + built, "SOAPY_SDR_PLUGIN_PATH=" + path, "UHD_MODULE_PATH=" + filepath.Join(built, uhdDevices)}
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
		return fmt.Errorf("%w\n%s\nthey need the Debian packages that `make prerequisites` installs", err, output)
	}
	return os.Rename(work, built)
}
