package iqfile

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/units"
)

func TestEveryComplexDatatype(t *testing.T) {
	for _, kind := range []string{"f32", "f64", "i32", "i16", "u32", "u16", "i8", "u8"} {
		for suffix, order := range map[string]binary.AppendByteOrder{"_le": le, "_be": binary.BigEndian, "": le} {
			t.Run(kind+suffix, func(t *testing.T) {
				path := files(t, "a.sigmf-meta", metaText(`"core:datatype": "c`+kind+suffix+`"`, ""), "a.sigmf-data", string(store(ramp(700), kind, order)))
				expect(t, open(t, path, Hints{}), ramp(700), "")
			})
		}
	}
}

func TestWaysToNameARecording(t *testing.T) {
	data := string(store(ramp(10), "i8", le))
	base := stem(files(t, "a.1.sigmf-meta", metaText(ci8, ""), "a.1.sigmf-data", data))
	for _, ending := range []string{".sigmf-meta", ".sigmf-data", "", ".sigmf-"} {
		expect(t, open(t, base+ending, Hints{}), ramp(10), "")
	}
	named := metaText(ci8+`, "core:dataset": "a.bin"`, "")
	expect(t, open(t, files(t, "b.sigmf-meta", named, "a.bin", data), Hints{}), ramp(10), "")
	expect(t, open(t, files(t, "a.bin", data, "a.sigmf-meta", named), Hints{}), ramp(10), "")
	expect(t, open(t, files(t, "a.iq", data, "a.sigmf-meta", metaText(ci8, "")), Hints{}), ramp(10), "")
	expect(t, open(t, files(t, "b.sigmf-meta", named, "b.sigmf-data", data), Hints{}), ramp(10), "is missing")
	expect(t, open(t, base, Hints{Format: new(iq.CF32)}), ramp(10), "is ignored")
	refused(t, files(t, "a.sigmf-data", data), Hints{}, "a.sigmf-meta is missing")
	refused(t, files(t, "a.sigmf-meta", metaText(ci8, "")), Hints{}, "a.sigmf-data is missing")
}

func TestCapturesHeadersAndTrailer(t *testing.T) {
	data := string(store(ramp(1000), "i8", le))
	// The same file, with indices that count from core:offset and from zero.
	for _, starts := range [][]string{{"7000", "7500.0", "9000"}, {"0", "500", "2000"}} {
		captures := `{"core:sample_start": ` + starts[0] + `, "core:header_bytes": 3, "core:frequency": 2412e6, "core:datetime": "2026-01-02T03:04:05.5+01:00"},
			{"core:sample_start": ` + starts[1] + `, "core:header_bytes": 5, "core:frequency": 2437e6}, {"core:sample_start": ` + starts[2] + `}`
		r := open(t, files(t, "a.sigmf-meta", metaText(ci8+`, "core:trailing_bytes": 7, "core:offset": 7000`, captures),
			"a.sigmf-data", "one"+data[:1000]+"three"+data[1000:]+"trailer"), Hints{})
		want := []Capture{{0, 2412e6, time.Date(2026, 1, 2, 2, 4, 5, 5e8, time.UTC)}, {Start: 500, Center: 2437e6}}
		if got := r.Info().Captures; !slices.Equal(got, want) {
			t.Errorf("captures %v, want %v", got, want)
		}
		first, err := r.Read(1000)
		if err != nil || first.Len() != 500 || r.Capture() != want[0] {
			t.Fatalf("the first block has %d samples of %v: %v", first.Len(), r.Capture(), err)
		}
		if rest, err := drain(r.Read); err != nil || !slices.Equal(rest, ramp(1000)[500:]) || r.Capture() != want[1] {
			t.Errorf("then %d samples of %v: %v", len(rest), r.Capture(), err)
		}
	}
}

func TestTheFirstOfSeveralChannelsIsRead(t *testing.T) {
	var mixed []complex64
	for _, s := range ramp(500) {
		mixed = append(mixed, s, 0.5, 0.25)
	}
	path := files(t, "a.sigmf-meta", metaText(ci8+`, "core:num_channels": 3`, ""), "a.sigmf-data", string(store(mixed, "i8", le)))
	expect(t, open(t, path, Hints{}), ramp(500), "3 channels")
}

func TestMetadataAsPeopleSaveIt(t *testing.T) {
	typed := strings.NewReplacer("2e6", `"2 MS/s"`, "\n", "\r\n").Replace(metaText(ci8+`, "x:gain":`+"\u00a0NaN", `{"core:sample_start": "0", "core:frequency": "2.437GHz"}`))
	saved, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(typed)
	must(t, err)
	if info := open(t, files(t, "a.sigmf-meta", saved, "a.sigmf-data", "ab"), Hints{}).Info(); info.Rate != 2*units.MHz || info.Center != 2437*units.MHz {
		t.Errorf("%+v", info)
	}
}

func TestWrappedMetadataIsReadAndKept(t *testing.T) {
	path := files(t, "a.sigmf-meta", `{"data_file": null, "_metadata": `+metaText(ci8, `{"frequency": 915e6}`)+"}", "a.sigmf-data", "ab")
	must(t, open(t, path, Hints{}).WriteAnnotations(path, []Annotation{{Count: 1}}, false))
	if r := open(t, path, Hints{}); r.Info().Center != 915e6 || r.meta.wrapper == nil || len(r.meta.document.get("annotations")) < 10 {
		t.Errorf("%+v from %s", r.Info(), r.meta.wrapper.text())
	}
}

func TestCapturesAtTheirOwnRates(t *testing.T) {
	captures := `{"sdrangel:sample_rate": 2e6}, {"core:sample_start": 100, "sdrangel:sample_rate": 5e5}`
	path := files(t, "a.sigmf-meta", metaText(ci8, captures), "a.sigmf-data", string(store(ramp(300), "i8", le)))
	r := open(t, path, Hints{})
	expect(t, r, ramp(300), "rates differ")
	if got := r.Seconds(300); math.Abs(got-450e-6) > 1e-12 {
		t.Errorf("it lasts %g s", got)
	}
	radio, _ := replay(t, path, Hints{}, true)
	if !slices.Equal(look(t, radio, 1e9, 200), slices.Concat(ramp(100), ramp(100))) {
		t.Error("a capture is played at the wrong rate")
	}
}

func TestBadMetadataNamesTheCause(t *testing.T) {
	for want, text := range map[string]string{
		"file is empty":           "\n",
		"line 2: not valid JSON":  metaText(ci8, "{},"),
		"global: expected":        `{}`,
		"datatype is missing":     `{"global": {}}`,
		"sample rate is unknown":  `{"global": {` + ci8 + `}}`,
		"real samples":            metaText(`"core:datatype": "rf32_le"`, ""),
		"not a SigMF datatype":    metaText(`"core:datatype": "complex64"`, ""),
		"given twice":             metaText(ci8+`, "core:sample_rate": 1e6`, ""),
		"not a plain file name":   metaText(ci8+`, "core:dataset": "../a.bin"`, ""),
		"limit of 1024":           metaText(ci8+`, "core:num_channels": 1e6`, ""),
		"is ambiguous":            metaText(ci8, `{"core:frequency": "2,437 MHz"}`),
		"captures[1]: core:sampl": metaText(ci8, `{}, {"core:sample_start": -1}`),
		"limit of 100000 entries": metaText(ci8, strings.Repeat("0,", maxCaptures)+"0"),
		"holds no samples":        metaText(ci8, `{"core:header_bytes": 1e9}`),
	} {
		refused(t, files(t, "a.sigmf-meta", text, "a.sigmf-data", "ab"), Hints{}, want)
	}
}

func tarball(t testing.TB, namesAndContents ...string) string {
	var packed bytes.Buffer
	w := tar.NewWriter(&packed)
	for pair := range slices.Chunk(namesAndContents, 2) {
		must(t, w.WriteHeader(&tar.Header{Name: pair[0], Size: int64(len(pair[1])), Format: tar.FormatPAX}))
		_, err := io.WriteString(w, pair[1])
		must(t, err)
	}
	must(t, w.Close())
	return packed.String()
}

func gzipped(t testing.TB, content string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := io.WriteString(w, content)
	must(t, errors.Join(err, w.Close()))
	return packed.String()
}

func TestArchives(t *testing.T) {
	want := ramp(40000)
	meta, data := metaText(ci8, ""), string(store(want, "i8", le))
	metaFirst := tarball(t, "./a/._a.sigmf-meta", "attributes", "./a/a.sigmf-meta", meta, "./a/a.sigmf-data", data)
	dataFirst := tarball(t, "a/a.sigmf-data", data, "a/a.sigmf-meta", meta)
	for name, content := range map[string]string{
		"a.sigmf": metaFirst, "b.sigmf": dataFirst, "c.sigmf.gz": gzipped(t, dataFirst), "d_250k.cs8.gz": gzipped(t, data),
	} {
		expect(t, open(t, files(t, name, content), Hints{}), want, "")
	}
	two := tarball(t, "b.sigmf-data", "other", "a.sigmf-meta", meta, "a.sigmf-data", data, "b.sigmf-meta", meta)
	expect(t, open(t, files(t, "a.sigmf", two), Hints{}), want, "several recordings")
	refused(t, files(t, "a.sigmf", tarball(t, "a.sigmf-meta", meta)), Hints{}, "lacks the dataset")
	refused(t, files(t, "a.sigmf", tarball(t, "a.txt", meta)), Hints{}, "holds no .sigmf-meta")

	cut := open(t, files(t, "a.sigmf", metaFirst[:len(metaFirst)/2]), Hints{})
	if got, err := drain(cut.Read); err != nil || len(got) == 0 || !slices.Equal(got, want[:len(got)]) || len(cut.Warnings()) == 0 {
		t.Errorf("half an archive: %d samples, %v, %q", len(got), err, cut.Warnings())
	}

	piped, err := NewReader(strings.NewReader(metaFirst), Hints{})
	must(t, err)
	expect(t, piped, want, "")
	if _, err := NewReader(strings.NewReader(dataFirst), Hints{}); err == nil || !strings.Contains(err.Error(), "pipe") {
		t.Errorf("samples before metadata in a pipe: %v", err)
	}
}

func FuzzMetadata(f *testing.F) {
	f.Add([]byte(metaText(ci8+`, "core:offset": 4, "core:trailing_bytes": 1, "core:num_channels": 2, "x": NaN`,
		`{"core:sample_start": 4, "core:header_bytes": 3}, {"core:sample_start": 9, "core:frequency": "1 GHz"}`)))
	f.Fuzz(func(t *testing.T, text []byte) {
		meta, err := parseMetadata(text)
		if err != nil {
			return
		}
		rec := &recording{}
		in := sectionInput(bytes.NewReader(make([]byte, 256)), 0, 256)
		r, err := rec.start(rec.openDataset(meta, in), Hints{})
		if err != nil {
			return
		}
		if got, err := drain(r.Read); err != nil || int64(len(got)) != r.Info().Samples {
			t.Errorf("read %d samples of %d: %v", len(got), r.Info().Samples, err)
		}
		if annotated, err := r.annotated(r.placeBeside("a.sigmf-meta"), []Annotation{{Count: 1}}); err == nil {
			_, err = parseMetadata(annotated)
			must(t, err)
		}
	})
}
