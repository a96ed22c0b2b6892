package iqfile

import (
	"archive/zip"
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"golang.org/x/text/encoding/unicode"
)

func scaled(samples []complex64, gain float32) []complex64 {
	for i := range samples {
		samples[i] *= complex(gain, 0)
	}
	return samples
}

// hiss is Gaussian noise that clips at limit.
func hiss(n int, sigma, limit float64) []complex64 {
	random, samples := rand.New(rand.NewPCG(1, 2)), make([]complex64, n)
	next := func() float32 { return float32(max(-limit, min(limit, sigma*random.NormFloat64()))) }
	for i := range samples {
		samples[i] = complex(next(), next())
	}
	return samples
}

func sdriq(bits uint32, samples []complex64) string {
	header := le.AppendUint64(le.AppendUint64(le.AppendUint64(le.AppendUint32(nil, 2e6), 2437e6), 1750000000500), uint64(bits))
	return string(le.AppendUint32(header, crc32.ChecksumIEEE(header))) + string(store(samples, map[uint32]string{16: "i16", 24: "i32"}[bits], le))
}

func packed[W io.WriteCloser](t *testing.T, content string, writer func(io.Writer) (W, error)) string {
	var out bytes.Buffer
	w, err := writer(&out)
	must(t, err)
	_, err = io.WriteString(w, content)
	must(t, errors.Join(err, w.Close()))
	return out.String()
}

func newZstd(w io.Writer) (*zstd.Encoder, error) { return zstd.NewWriter(w) }

func zipped(t *testing.T, namesAndContents ...string) string {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for pair := range slices.Chunk(namesAndContents, 2) {
		file, err := w.Create(pair[0])
		must(t, err)
		_, err = io.WriteString(file, pair[1])
		must(t, err)
	}
	must(t, w.Close())
	return out.String()
}

func TestFullScale(t *testing.T) {
	twelve, twentyFour := string(store(scaled(ramp(700), 1.0/16), "i16", le)), string(store(scaled(ramp(700), 1.0/256), "i32", le))
	var offsetBinary []complex64
	for _, s := range ramp(700) {
		offsetBinary = append(offsetBinary, (s+1+1i)/16-1-1i)
	}
	for path, hints := range map[string]Hints{
		files(t, "a.sc16q11", twelve):                                         {},
		files(t, "b.sc16q11", twelve):                                         {Datatype: "cs16"},
		files(t, "a.bin", twelve):                                             {Datatype: "SC16_Q11"},
		files(t, "a.cs16", twelve):                                            {FullScale: 2048},
		files(t, "a.cu16", string(store(offsetBinary, "u16", le))):            {FullScale: 2048},
		files(t, "a.cf32", string(store(scaled(ramp(700), 2048), "f32", le))): {FullScale: 2048},
		files(t, "a.sigmf-data", twentyFour, "a.sigmf-meta", metaText(`"core:datatype": "ci32_le", "sdrangel:rx_bits": 24`, "")): {},
	} {
		hints.Rate = 2e6
		expect(t, open(t, path, hints), ramp(700), "")
	}
	refused(t, files(t, "a.cs16", twelve), Hints{Rate: 1, FullScale: -1}, "full scale of -1")
	refused(t, files(t, "a.cs16", twelve), Hints{Rate: 1, Datatype: "cs12"}, "unknown sample format")
}

func TestSamplesThatContradictTheirDescription(t *testing.T) {
	quiet := hiss(4000, 0.03, 1)
	for _, test := range []struct {
		name string
		data []byte
		want string
	}{
		{"a.cf32", store(hiss(4000, 300, 2047), "f32", le), "floats exceed 1"},
		{"a.cs16", store(hiss(4000, 0.03, 2047.0/32768), "i16", le), "here 2048"},
		{"a.cs32", store(hiss(4000, 1e-4, 1), "i32", le), "top 8"},
		{"a.sc16q11", store(quiet, "i16", le), "beyond the full scale of 2048"},
		{"a.cs16", []byte(gzipped(t, string(store(quiet, "i16", le)))[10:]), "compressed or encrypted"},
		{"a.cs8", store(quiet, "u8", le), "look like cu8"},
		{"a.cu8", store(quiet, "i8", le), "look like ci8"},
		{"a.cs8", store(quiet, "i16", le), "look like ci16_le"},
		{"a.cs16", store(quiet, "i8", le), "look like ci8"},
		{"a.cs16", store(quiet, "u8", le), "look like cu8"},
		{"a.ci16_be", store(quiet, "i16", le), "look like ci16_le"},
		{"a.cs16", store(quiet, "f32", le), "look like cf32_le"},
		{"a.cs16", store(slices.Repeat([]complex64{1 - 3i, -5, 2 + 9i}, 400), "f32", le), "look like cf32_le"},
	} {
		r := open(t, files(t, test.name, string(test.data)), Hints{Rate: 1e6})
		if _, err := drain(r.Read); err != nil || !strings.Contains(fmt.Sprint(r.Warnings()), test.want) {
			t.Errorf("%s: got %q and %v, want %q", test.name, r.Warnings(), err, test.want)
		}
	}
	// Nothing is said of honest samples, at any level.
	for _, kind := range []string{"f32", "f64", "i16", "u16", "i8", "u8"} {
		for sigma := 1e-5; sigma < 1; sigma *= 1.5 {
			r := open(t, files(t, "a.c"+kind, string(store(hiss(2000, sigma, 0.99), kind, le))), Hints{Rate: 1e6})
			if _, err := drain(r.Read); err != nil || len(r.Warnings()) > 0 {
				t.Errorf("%s with σ = %g: %q, %v", kind, sigma, r.Warnings(), err)
			}
		}
	}
}

// routes opens content under a name that says it is raw, and through a pipe.
func routes(t *testing.T, content string) map[string]func() (*Reader, error) {
	hints := Hints{Datatype: "cs16", Rate: 2e6}
	return map[string]func() (*Reader, error){
		"file": func() (*Reader, error) { return Open(files(t, "a.cs16", content), hints) },
		"pipe": func() (*Reader, error) { return NewReader(strings.NewReader(content), hints) },
	}
}

func TestHeadersAndCompressionAreKnownByAnyRoute(t *testing.T) {
	want := ramp(700)
	data := string(store(want, "i16", le))
	meta := metaText(`"core:datatype": "ci16_le"`, "")
	for _, content := range []string{
		sdriq(16, want), gzipped(t, data), packed(t, data, xz.NewWriter), packed(t, data, newZstd), gzipped(t, sdriq(16, want)),
		packed(t, tarball(t, "a.sigmf-meta", meta, "a.sigmf-data", data), xz.NewWriter),
	} {
		for _, open := range routes(t, content) {
			r, err := open()
			must(t, err)
			expect(t, r, want, "")
			must(t, r.Close())
		}
	}
	for _, path := range []string{
		files(t, "a.zip", zipped(t, "a/a.sigmf-data", data, "a/a.sigmf-meta", meta)),
		files(t, "a.zip", zipped(t, "LICENSE", "", "__MACOSX/._a_2Msps.cs16", "", "a_2Msps.cs16", data)),
		files(t, "a.tgz", gzipped(t, tarball(t, "a.sdriq", sdriq(24, scaled(ramp(700), 1.0/256))))),
		files(t, "a.sigmf-meta", meta, "a.sigmf-data.zst", packed(t, data, newZstd)),
		files(t, "a.sigmf-data.gz", gzipped(t, data), "a.sigmf-meta", meta),
	} {
		expect(t, open(t, path, Hints{}), want, "")
	}
	if got := open(t, files(t, "a.bin", sdriq(16, want)), Hints{}).Info(); got.Rate != 2e6 || got.Captures[0] != (Capture{0, 2437e6, time.UnixMilli(1750000000500).UTC()}) {
		t.Errorf("%+v", got)
	}
	expect(t, open(t, files(t, "a.bin", "\x01"+sdriq(16, want)[1:]), Hints{}), want, "checksum")
	refused(t, files(t, "a.sdriq", data), Hints{Datatype: "cs16", Rate: 1}, "32-byte header")
	refused(t, files(t, "a.zip", zipped(t, "a.cs8", data, "b.cs8", data)), Hints{}, "name one")
	refused(t, files(t, "a.sigmf-meta", meta, "a.sigmf-data", sdriq(16, want)), Hints{}, "the dataset is an SDRangel")
}

func TestCompressedDataThatBreaksOffIsNotTakenForWhole(t *testing.T) {
	data := string(store(hiss(100_000, 0.01, 1), "i16", le))
	for _, whole := range []string{gzipped(t, data), packed(t, data, xz.NewWriter), packed(t, data, newZstd)} {
		for _, cut := range []int{len(whole) * 2 / 3, len(whole) - 3} {
			r := open(t, files(t, "a.cs16", whole[:cut]), Hints{Rate: 1})
			if got, err := drain(r.Read); err == nil && !strings.Contains(fmt.Sprint(r.Warnings()), "cut short") {
				t.Errorf("%q: %d samples, and %q", whole[:4], len(got), r.Warnings())
			}
		}
	}
	refused(t, files(t, "a.cs16", packed(t, data, newZstd)[:1000]), Hints{Rate: 1}, "cut short")
}

func TestWhatIsNotSamplesIsRefusedByName(t *testing.T) {
	lines, samples := strings.Repeat("12, -7\r\n", 200), string(store(hiss(200, 0.01, 1), "i16", le))
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(lines)
	must(t, err)
	for content, want := range map[string]string{
		lines:                              `text, such as CSV or JSON, not binary samples: it starts "12, -7"`,
		"t (\xb5s),I\n" + lines:            "text",
		wide:                               "text",
		gzipped(t, lines):                  "text",
		metaText(ci8, ""):                  "text",
		"x" + strings.Repeat("1 µs\n", 99): "text",
		"\x93NUMPY\x01\x00v\x00{'descr'":   "NumPy",
		"REC v1 rate=2000000 gain=30\n" + samples:          `header of text, "REC v1 rate=2000000`,
		`{"rate":2e6,"format":"cs16"}` + samples:           "header of text",
		"RTL0\x00\x00\x00\x05" + samples:                   "rtl_tcp",
		hex.EncodeToString([]byte(samples)):                "text",
		base64.StdEncoding.EncodeToString([]byte(samples)): "text",
		"7z\xbc\xaf\x27\x1c\x00\x04":                       "7-Zip",
		"\x09\x07\x02\x00\x07version":                      "GNU Radio",
	} {
		for route, open := range routes(t, content) {
			if _, err := open(); !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("%.12q as a %s: %v, want %q", content, route, err, want)
			}
		}
		refused(t, files(t, "a.sigmf-meta", metaText(ci8, ""), "a.sigmf-data", content), Hints{}, want)
	}
	if _, err := routes(t, zipped(t, "a.cs16", "abcd"))["pipe"](); !strings.Contains(fmt.Sprint(err), "zip file") {
		t.Errorf("a zip file in a pipe: %v", err)
	}
}
