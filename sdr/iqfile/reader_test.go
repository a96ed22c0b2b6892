package iqfile

import (
	"bytes"
	"errors"
	"io"
	"math"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/units"
)

func TestNamesOfRealRecorders(t *testing.T) {
	for _, test := range []struct {
		name, kind   string
		rate, center units.Hertz
	}{
		{"gqrx_20240131_120000_2437000000_20000000_fc.raw", "f32", 20e6, 2437e6},
		{"g001_433.92M_250k.cu8", "u8", 250e3, 433.92e6},
		{"g002_868.3M_1024k.cs16", "i16", 1024e3, 868.3e6},
		{"HackRF-20240131_120000-433_92MHz-2MSps-2MHz.complex16s", "i8", 2e6, 433.92e6},
		{"RTL-SDR-20240131_120000-868MHz-1_024MSps-1MHz.complex16u", "u8", 1.024e6, 868e6},
		{"USRP-2_437GHz-20MSps-20MHz.complex32s", "i16", 20e6, 2437e6},
		{"roof 2.437GHz 10Msps.CFILE", "f32", 10e6, 2437e6},
		{"wifi_20MHz_20Msps.sc16", "i16", 20e6, 0},
		{"comma_433,92M_250k.cf64", "f64", 250e3, 0},
		{"door_868.3M_1000k.cu8", "u8", 1e6, 868.3e6},
		{"sigdigger_20250607_080910Z_2000000_915000000_float32_iq.raw", "f32", 2e6, 915e6},
		{"name-f9.150000e+08-s2.500000e+06-t20250607080910.cfile", "f32", 2.5e6, 915e6},
		{"2025-06-07_08-09-10_6000000SPS_1701300000Hz.s8", "i8", 6e6, 1701.3e6},
		{"gamutrf_recording1750000000_915000000Hz_1024000sps.ci16_le", "i16", 1.024e6, 915e6},
		{"gamutrf_recording_ettus__gain40_1750000000_915000000Hz_1024000sps.raw", "f32", 1.024e6, 915e6},
		{"2025-06-07_08-09-10-123_8000000SPS_7100000Hz.s16", "i16", 8e6, 7.1e6},
		{"qpsk_4sps_1Msps.int16", "i16", 1e6, 0},
		{"tone_at_-500kHz_250ksps.s16le", "i16", 250e3, 0},
		{"run_3_2412MHz_ch_1_10Msps.fc32", "f32", 10e6, 2412e6},
		{"lte_10MHz_7.68Msps.cs8", "i8", 7.68e6, 0},
		{"roof 2437 MHz 20 Msps.cs8", "i8", 20e6, 2437e6},
		{"roof_2437e6Hz_20e6sps.cs8", "i8", 20e6, 2437e6},
		{"nlos_120m_10Msps.cs8", "i8", 10e6, 0},
		{"NLOS_120M_10MSPS.CS8", "i8", 10e6, 0},
		{"wlan_5.8GHz_40MHz_10Msps.cs8", "i8", 10e6, 0},
		{"wlan_5_8GHz_10Msps.cs8", "i8", 10e6, 0},
		{"wlan_2.4GHz_2462MHz_bw_22MHz_10Msps.cs8", "i8", 10e6, 2462e6},
	} {
		r := open(t, files(t, test.name, string(store(ramp(700), test.kind, le))), Hints{})
		expect(t, r, ramp(700), "")
		if info := r.Info(); info.Rate != test.rate || info.Center != test.center {
			t.Errorf("%s: %v at %v", test.name, info.Rate, info.Center)
		}
	}
}

func TestHintsOverrideWithAWarning(t *testing.T) {
	data := string(store(ramp(10), "i8", le))
	r := open(t, files(t, "g001_433M_250k.cs8", data), Hints{Rate: 1e6})
	expect(t, r, ramp(10), "although the recording says 250 kHz")
	if info := r.Info(); info.Rate != 1e6 || info.Center != 433e6 {
		t.Errorf("%+v", info)
	}
	expect(t, open(t, files(t, "a.cf32", data), Hints{Rate: 1e6, Format: new(iq.CS8)}), ramp(10), "name says cf32")
	expect(t, open(t, files(t, "a_2412MHz_2437MHz.cs8", data), Hints{Rate: 1e6}), ramp(10), "ambiguous")
}

func TestGuessesAreListed(t *testing.T) {
	data := string(store(ramp(10), "i8", le))
	for want, r := range map[string]*Reader{
		"format, sample rate, center": open(t, files(t, "a_915MHz_2Msps.s8", data), Hints{}),
		"center":                      open(t, files(t, "a_915MHz_2Msps.cs8", data), Hints{Rate: 2e6}),
		"":                            open(t, files(t, "B_433MHz.C8", data, "B_433MHz.TXT", "sample_rate=250000\r\ncenter_frequency=433920000\r\n"), Hints{}),
	} {
		if info := r.Info(); strings.Join(info.Guessed, ", ") != want || info.Center == 0 || info.Center == 433e6 {
			t.Errorf("got %+v, want the guesses %q", info, want)
		}
	}
	for _, name := range []string{"a_868_3MHz.cs8", "a_2400-2500MHz.cs8"} {
		expect(t, open(t, files(t, name, data), Hints{Rate: 1e6}), ramp(10), "ambiguous")
	}
	refused(t, files(t, "a_2_5Msps.cs8", data), Hints{}, "could be 2.5 MHz or 5 MHz")
	refused(t, files(t, "first_100k.cs8", data), Hints{}, "rate is unknown")
}

func TestAPortaPacksNoteStandsForItsSamples(t *testing.T) {
	r := open(t, files(t, "B.TXT", "sample_rate=250000\r\n", "B.C8", string(store(ramp(10), "i8", le))), Hints{})
	expect(t, r, ramp(10), "")
	if rate := r.Info().Rate; rate != 250e3 {
		t.Errorf("the rate is %v", rate)
	}
}

func TestEachFaultHasItsOwnError(t *testing.T) {
	for want, path := range map[error]string{
		ErrEmpty:         files(t, "a.bin", ""),
		ErrUnknownRate:   files(t, "ble_2M.cs8", "ab"),
		ErrUnknownFormat: files(t, "a_250k.iq", "ab"),
		os.ErrNotExist:   files(t, "a", "") + "b",
	} {
		if _, err := Open(path, Hints{}); !errors.Is(err, want) || strings.Count(err.Error(), path) != 1 {
			t.Errorf("Open(%s) = %v, want %v", path, err, want)
		}
	}
	refused(t, files(t, "short.cf32", "1234567"), Hints{Rate: 1e6}, "empty")
	refused(t, files(t, "a.cs8", "ab"), Hints{Rate: -1}, "sample rate -1")
	refused(t, files(t, "a.cs8", "ab"), Hints{Rate: 1, Center: units.Hertz(math.NaN())}, "center")
	refused(t, files(t, "a.cs8", "version https://git-lfs.github.com/spec/v1\n"), Hints{Rate: 1}, "Git LFS")
	refused(t, files(t, "a.cs8.xz", "ab"), Hints{}, "unpack")
	refused(t, t.TempDir(), Hints{}, "directory")
}

func TestNonFiniteSamplesAreFoundByIndex(t *testing.T) {
	for _, at := range []int{0, 1, 332, 333, 998} {
		for _, bad := range []complex64{complex(float32(math.NaN()), 0), complex(math.MaxFloat32, float32(math.Inf(-1)))} {
			samples := ramp(999)
			samples[0], samples[at] = math.MaxFloat32, bad
			for _, kind := range []string{"f32", "f64"} {
				r := open(t, files(t, "a.c"+kind, string(store(samples, kind, le))), Hints{Rate: 1e6})
				got, err := drain(r.Read)
				if fault, ok := errors.AsType[*NonFiniteError](err); !ok || fault.Sample != int64(at) || len(got) != at {
					t.Errorf("%v at %d in %s: %d samples, then %v", bad, at, kind, len(got), err)
				}
			}
		}
	}
}

func TestStreams(t *testing.T) {
	data, hints := store(ramp(1000), "i16", le), Hints{Format: new(iq.CS16), Rate: 1e6}
	r, err := NewReader(iotest.OneByteReader(bytes.NewReader(data[:len(data)-1])), hints)
	must(t, err)
	expect(t, r, ramp(999), "truncated (3 of 4 bytes)")

	r, err = NewReader(io.MultiReader(bytes.NewReader(data), iotest.ErrReader(os.ErrDeadlineExceeded)), hints)
	must(t, err)
	if got, err := drain(r.Read); len(got) != 1000 || !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("a stream that fails: %d samples, then %v", len(got), err)
	}
}

func TestReadingDoesNotAllocate(t *testing.T) {
	r := open(t, files(t, "a.cf32", string(store(ramp(20000), "f32", le))), Hints{Rate: 1e6})
	if allocations := testing.AllocsPerRun(10, func() { _, err := r.Read(1000); must(t, err) }); allocations != 0 {
		t.Errorf("%g allocations per Read", allocations)
	}
}

// FuzzContainers feeds the WAV and tar readers as a file and as a pipe.
func FuzzContainers(f *testing.F) {
	data := string(store(ramp(8), "i16", le))
	f.Add([]byte(riff(format(1, 16), chunk("kiwi", "odd"), chunk("data", data), chunk("data", data), auxi(7e6))))
	f.Add([]byte(rf64(data)))
	f.Add([]byte(tarball(f, "a.sigmf-meta", metaText(ci8, ""), "a.sigmf-data", data)))
	f.Fuzz(func(t *testing.T, content []byte) {
		hints := Hints{Format: new(iq.CS8), Rate: 1e6}
		if r, err := NewReader(bytes.NewReader(content), hints); err == nil {
			_, _ = drain(r.Read)
		}
		rec := &recording{}
		in := sectionInput(bytes.NewReader(content), 0, int64(len(content)))
		if r, err := rec.start(rec.openInput(in, "", hints), hints); err == nil {
			if got, err := drain(r.Read); err == nil && rec.layers == 0 && int64(len(got)) != r.Info().Samples {
				t.Errorf("read %d samples of %d", len(got), r.Info().Samples)
			}
		}
	})
}

func FuzzNames(f *testing.F) {
	f.Add("gqrx_20240131_120000_2437000000_20000000_fc.raw")
	f.Add("HackRF-433_92MHz-2MSps_g001_433.92M_250k.cu8")
	f.Fuzz(func(t *testing.T, name string) {
		rec := &recording{info: Info{Captures: []Capture{{}}}}
		rec.readName(name, Hints{})
		if rate, center := rec.info.Rate, rec.info.Captures[0].Center; !(rate >= 0 && rate <= maxHertz && center >= 0 && center <= maxHertz) {
			t.Errorf("%q gives %v at %v", name, rate, center)
		}
	})
}
