package standin

// #cgo LDFLAGS: -ldl
// #include <dlfcn.h>
// #include <stdlib.h>
// #include "src/air.h"
import "C"

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/test/standin/loopback"
	"github.com/coexistd/coexistd/units"
)

// Options describe a radio. A zero field takes the default.
type Options struct {
	// RXFullScale is the input that reads 0 dBFS at coexistd's default receive
	// gain: -50 dBm. Other gains shift it.
	RXFullScale units.DBm
	// TXFullScale is the output of a 0 dBFS signal at gain 0: -30 dBm.
	TXFullScale units.DBm
	// Noise is the power at the input over the whole sample rate: -85 dBm.
	Noise units.DBm
	// Isolation is the loss from a full-duplex radio's transmitter to its own receiver: 50 dB.
	Isolation units.Decibel
	// RateStep makes a full-duplex radio coerce sample rates to the nearest multiple of it.
	RateStep units.Hertz
	// TXDelay is added to the time that samples take to reach a full-duplex radio.
	TXDelay time.Duration
	// Simple makes a HackRF call back and sleep, a block at a time, with no
	// transfers in flight. In place of a USRP it gives a radio with an unknown driver,
	// which streams CF32 and has no clock, lock sensor, gain step or burst acknowledgement.
	Simple bool
	// ReceiveOnly and HalfDuplex give that unknown radio too, without a
	// transmitter or with one that cannot work beside the receiver.
	ReceiveOnly, HalfDuplex bool
}

// A Radio is a stand-in and the air around it. Its methods may be called from
// any goroutine until the test ends.
type Radio struct {
	t        testing.TB
	driver   string
	variable string
	dir      string
	built    string
	air      *C.struct_air

	mu          sync.Mutex
	log         radiationLog
	clipSamples int
}

// HackRF returns a HackRF One. It and its air are removed when the test ends.
func HackRF(t testing.TB, o Options) *Radio {
	t.Helper()
	return newRadio(t, o, "hackrf", "STANDIN_HACKRF", 32)
}

// USRP returns a USRP B200. UHD searches the network, so the test's package must
// have a TestMain that calls [loopback.Enter].
func USRP(t testing.TB, o Options) *Radio {
	t.Helper()
	if o.Simple || o.ReceiveOnly || o.HalfDuplex {
		return newRadio(t, o, "plain", "STANDIN_PLAIN", 38)
	}
	if !loopback.Only() {
		t.Fatal("UHD may only run after loopback.Enter, or harness.Main")
	}
	return newRadio(t, o, "uhd", "STANDIN_USRP", 38)
}

// RTLSDR returns an RTL2832U with an R820T, which tunes up to 1764 MHz.
func RTLSDR(t testing.TB, o Options) *Radio {
	t.Helper()
	return newRadio(t, o, "rtlsdr", "STANDIN_RTLSDR", 25.4)
}

// BladeRF returns a bladeRF 2.0.
func BladeRF(t testing.TB, o Options) *Radio {
	t.Helper()
	return newRadio(t, o, "bladerf", "STANDIN_BLADERF", 22)
}

// Pluto returns an imitation of the PlutoSDR's driver.
func Pluto(t testing.TB, o Options) *Radio {
	t.Helper()
	return newRadio(t, o, "plutosdr", "STANDIN_PLUTO", 38)
}

// Lime returns an imitation of the LimeSDR's driver.
func Lime(t testing.TB, o Options) *Radio {
	t.Helper()
	return newRadio(t, o, "lime", "STANDIN_LIME", 24)
}

func newRadio(t testing.TB, o Options, driver, variable string, defaultGain units.Decibel) *Radio {
	t.Helper()
	built, err := build()
	if err != nil {
		t.Fatalf("build the stand-in radios: %v", err)
	}
	r := &Radio{t: t, driver: driver, variable: variable, dir: t.TempDir(), built: built}
	r.air = mapAir(t, filepath.Join(r.dir, "air"))
	r.air.rx_full_scale_dbm = C.double(cmp.Or(o.RXFullScale, -50).Add(defaultGain))
	r.air.tx_full_scale_dbm = C.double(cmp.Or(o.TXFullScale, -30))
	r.air.noise_dbm = C.double(cmp.Or(o.Noise, -85))
	r.air.isolation_db = C.double(cmp.Or(o.Isolation, 50))
	r.air.rate_step_hz = C.double(o.RateStep)
	r.air.tx_delay_ns = C.double(o.TXDelay)
	if o.HalfDuplex {
		r.air.traits |= C.TRAIT_HALF_DUPLEX
	}
	if o.Simple {
		r.air.traits |= C.TRAIT_SIMPLE
	}
	if o.ReceiveOnly {
		r.air.traits |= C.TRAIT_RECEIVE_ONLY
	}
	r.log.fullScale = units.DBm(r.air.tx_full_scale_dbm)
	if r.log.file, err = os.OpenFile(filepath.Join(r.dir, "log"), os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o600); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		r.Heal() // a call that still hangs would outlive the test
		_ = r.log.file.Close()
	})
	return r
}

// mapAir never unmaps, so that a goroutine which outlives its test cannot crash the others.
func mapAir(t testing.TB, path string) *C.struct_air {
	t.Helper()
	file, err := os.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	if err := file.Truncate(C.sizeof_struct_air); err != nil {
		t.Fatal(err)
	}
	memory, err := unix.Mmap(int(file.Fd()), 0, C.sizeof_struct_air, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		t.Fatal(err)
	}
	return (*C.struct_air)(unsafe.Pointer(&memory[0]))
}

// Now returns the time on the clock of the air, CLOCK_BOOTTIME.
func Now() time.Duration { return clock.Real{}.Now() }

// Args returns the SoapySDR arguments that select the radio.
func (r *Radio) Args() string { return "driver=" + r.driver + r.narrowing() }

// narrowing spares UHD half a second of waiting for networked radios.
func (r *Radio) narrowing() string {
	if r.driver == "uhd" {
		return ",type=b200"
	}
	return ""
}

// Env returns the variables to append to a process's environment, so that it
// finds this radio. One process can have one of each model at once.
func (r *Radio) Env() []string {
	return append(moduleEnv(r.built), r.variable+"="+r.dir, "LD_LIBRARY_PATH="+filepath.Join(r.built, libraries))
}

// Attach lets this process find the radio until the test ends. It must come
// before the process first uses SoapySDR, and cannot be used in parallel tests.
func (r *Radio) Attach() *Radio {
	r.t.Helper()
	for _, entry := range append(moduleEnv(r.built), r.variable+"="+r.dir) {
		name, value, _ := strings.Cut(entry, "=")
		r.t.Setenv(name, value)
	}
	// A module's need for a library is met by the one of that name that is already loaded.
	paths, _ := filepath.Glob(filepath.Join(r.built, libraries, "*")) // the pattern is sound
	for _, path := range paths {
		text := C.CString(path)
		library := C.dlopen(text, C.RTLD_NOW|C.RTLD_GLOBAL)
		if C.free(unsafe.Pointer(text)); library == nil {
			r.t.Fatalf("cannot load %s", path)
		}
	}
	return r
}

// State is how the hardware stands, whatever its driver believes.
type State struct {
	Open      bool
	Receiving bool
	// Keyed is set while the transmitter is on, even if it sends only zeros: a
	// HackRF that has not been stopped, or a USRP burst that has not been ended.
	// It outlasts a killed process.
	Keyed bool
	// Powered is set while a transmitter leaks its carrier even between bursts, as all but
	// a HackRF's and a USRP's do while they have a stream. PowerUpGain is the gain at which that began.
	Powered     bool
	PowerUpGain units.Decibel
	TXGain      units.Decibel
	// Amp is a HackRF's amplifier.
	Amp        bool
	SampleRate units.Hertz
	Filter     units.Hertz
	RXCenter   units.Hertz
	RXGain     units.Decibel
	// Underruns counts the gaps within a USRP's bursts, or the silent blocks
	// that a HackRF was given, of which each burst ends with a few.
	Underruns int
}

// State returns how the hardware stands now.
func (r *Radio) State() State {
	a := r.air
	return State{
		Open: shared(&a.open).Load() != 0, Receiving: shared(&a.receiving).Load() != 0,
		Keyed: shared(&a.keyed).Load() != 0, Amp: shared(&a.amp).Load() != 0,
		Powered: shared(&a.powered).Load() != 0, PowerUpGain: units.Decibel(a.power_up_gain_db), TXGain: units.Decibel(a.tx_gain_db),
		SampleRate: units.Hertz(a.rate_hz), Filter: units.Hertz(a.filter_hz),
		RXCenter: units.Hertz(a.rx_center_hz), RXGain: units.Decibel(a.rx_gain_db),
		Underruns: int(shared(&a.underruns).Load()),
	}
}

// Await polls until done returns true. After 10 s it fails the test, saying what it waited for.
func Await(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := Now() + 10*time.Second; !done(); time.Sleep(2 * time.Millisecond) {
		if Now() > deadline {
			t.Fatalf("waited in vain for %s", what)
		}
	}
}

// shared gives atomic access to a word that the radio's process also uses.
func shared(word *C.uint32_t) *atomic.Uint32 { return (*atomic.Uint32)(unsafe.Pointer(word)) }
