package iqfile

import (
	"crypto/sha512"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/units"
)

// sameJSON compares numbers by their text, so a large integer cannot be rounded unseen.
func sameJSON(t *testing.T, path, want string) {
	t.Helper()
	got, err := os.ReadFile(path)
	must(t, err)
	var trees [2]map[string]any
	for i, text := range []string{want, string(got)} {
		decoder := json.NewDecoder(strings.NewReader(text))
		decoder.UseNumber()
		must(t, decoder.Decode(&trees[i]))
	}
	if diff := cmp.Diff(trees[0], trees[1]); diff != "" {
		t.Error(diff)
	}
}

func TestWriterMakesValidSigMF(t *testing.T) {
	path, want := filepath.Join(t.TempDir(), "a"), ramp(1000)
	w, err := Create(path, Header{
		Format: iq.CS16, Rate: 10e6, Center: 2437e6, Hardware: "B210",
		Time: time.Date(2026, 1, 2, 4, 4, 5, 0, time.FixedZone("CET", 3600)),
	})
	must(t, err)
	must(t, w.Write(iq.Block{Format: iq.CS16, Data: store(want[:600], "i16", le)}))
	// A crash at this point must leave a recording.
	expect(t, open(t, path, Hints{}), want[:600], "")

	must(t, errors.Join(w.Capture(2412e6, time.Time{}), w.Capture(2462e6, time.Time{}), w.Write(iq.View(want[600:])),
		w.Annotate(Annotation{Start: 700, Count: 5, Band: units.Band{Center: 1e6, Width: 2e6}}),
		w.Annotate(Annotation{Start: 3, Count: 4, Label: "first"}), w.Close(), w.Close()))
	expect(t, open(t, path, Hints{}), want, "")
	sameJSON(t, path+metaExtension, fmt.Sprintf(`{
		"global": {"core:version": "1.2.0", "core:datatype": "ci16_le", "core:sample_rate": 10000000,
			"core:recorder": "coexistd", "core:hw": "B210", "core:sha512": "%x"},
		"captures": [{"core:sample_start": 0, "core:frequency": 2437000000, "core:datetime": "2026-01-02T03:04:05Z"},
			{"core:sample_start": 600, "core:frequency": 2462000000}],
		"annotations": [{"core:sample_start": 3, "core:sample_count": 4, "core:label": "first"},
			{"core:sample_start": 700, "core:sample_count": 5, "core:freq_lower_edge": 0, "core:freq_upper_edge": 2000000}]
	}`, sha512.Sum512(store(want, "i16", le))))
}

func TestWriterReplacesOnlyWhenAsked(t *testing.T) {
	for _, name := range []string{"a.sigmf-data", "a.sigmf-meta"} {
		path := files(t, name, "precious")
		_, err := Create(path, Header{Rate: 1})
		kept, _ := os.ReadFile(path)
		if left, _ := os.ReadDir(filepath.Dir(path)); !errors.Is(err, fs.ErrExist) || string(kept) != "precious" || len(left) != 1 {
			t.Errorf("over %s: %v, leaving %q in %v", name, err, kept, left)
		}
		w, err := Create(path, Header{Rate: 1, Replace: true})
		must(t, err)
		must(t, w.Discard())
		if left, _ := os.ReadDir(filepath.Dir(path)); len(left) != 0 {
			t.Errorf("Discard left %v", left)
		}
	}
}

func TestAnnotatingLosesNothing(t *testing.T) {
	document := func(annotations string) string {
		return `{"x:top": [1.10, "<é>"], "global": {` + ci8 + `, "core:sample_rate": 1e6, "core:offset": 100, "x:id": 18446744073709551615},
			"captures": [{"core:sample_start": 100, "x:gain": null}], "annotations": [` + annotations + `]}`
	}
	old, added := `{"core:sample_start": 105, "x:deep": {"a": [1e-7]}}`, []Annotation{{Start: 9, Count: 1}, {Start: 2, Count: 1}}
	path := files(t, "a.sigmf-meta", document(old), "a.sigmf-data", "ab")
	for range 2 {
		must(t, open(t, path, Hints{}).WriteAnnotations(path, added, false))
		sameJSON(t, path, document(`{"core:sample_start": 102, "core:sample_count": 1},`+old+`,{"core:sample_start": 109, "core:sample_count": 1}`))
	}
	if err := open(t, path, Hints{}).WriteAnnotations(stem(path)+dataExtension, added, false); !errors.Is(err, fs.ErrExist) {
		t.Errorf("annotations over the samples: %v", err)
	}
}

func TestAnnotationsFindTheirSamplesFromAnyFolder(t *testing.T) {
	data, twelve := string(store(ramp(100), "i16", le)), string(store(scaled(ramp(100), 1.0/16), "i16", le))
	bare := `{"global": {"core:datatype": "ci16_le"}}`
	for path, fullScale := range map[string]float64{
		files(t, "a.cs16", data):                                                                     0,
		files(t, "a.cs16", twelve):                                                                   2048,
		files(t, "a.sc16q11.gz", gzipped(t, twelve)):                                                 0,
		files(t, `back\slash.cs16`, data):                                                            0,
		files(t, "a.sdriq", sdriq(24, scaled(ramp(100), 1.0/256))):                                   0,
		files(t, "a.wav", riff(format(1, 16), chunk("data", data), auxi(2437e6))):                    0,
		files(t, "a.wav", riff(format(1, 16), chunk("data", data[:200]), chunk("data", data[200:]))): 0,
		files(t, "a.wav", riff(format(1, 24), chunk("data", string(store(ramp(100), "i24", le))))):   0,
		files(t, "a.sigmf-data", twelve, "a.sigmf-meta", bare):                                       2048,
		files(t, "a.sigmf", tarball(t, "a.sigmf-meta", bare, "a.sigmf-data", data)):                  0,
	} {
		for _, folder := range []string{filepath.Dir(path), t.TempDir()} {
			first, out := open(t, path, Hints{Rate: 2e6, Center: 2437e6, FullScale: fullScale}), filepath.Join(folder, "out.sigmf-meta")
			must(t, first.WriteAnnotations(out, []Annotation{{Count: 1}}, false))
			must(t, first.WriteAnnotations(out, []Annotation{{Count: 2}}, true))
			r := open(t, out, Hints{})
			expect(t, r, ramp(100), "")
			if info := r.Info(); info.Rate != 2e6 || info.Center != 2437e6 {
				t.Errorf("%s: %+v", path, info)
			}
		}
	}
}

func TestAnnotationsNeverReplaceSamples(t *testing.T) {
	data := string(store(ramp(100), "i8", le))
	for name, path := range map[string]string{"a.cs8": files(t, "a.cs8", data), "out.sigmf-data": files(t, "a.cs8.gz", gzipped(t, data))} {
		other := files(t, name, "precious")
		out := filepath.Join(filepath.Dir(other), "out.sigmf-meta")
		err := open(t, path, Hints{Rate: 1e6}).WriteAnnotations(out, nil, true)
		if kept, _ := os.ReadFile(other); err == nil || string(kept) != "precious" || exists(out) {
			t.Errorf("%s: %v, leaving %.10q", name, err, kept)
		}
	}
	piped, err := NewReader(strings.NewReader(data), Hints{Datatype: "cs8", Rate: 1e6})
	must(t, err)
	out := filepath.Join(t.TempDir(), "out.sigmf-meta")
	must(t, piped.WriteAnnotations(out, nil, false))
	expect(t, piped, ramp(100), "not kept")
	refused(t, out, Hints{}, "metadata without samples")
}
