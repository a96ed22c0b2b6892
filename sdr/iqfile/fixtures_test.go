package iqfile

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/coexistd/coexistd/iq"
)

// ramp returns samples that every datatype holds exactly, but for CU8's half step.
func ramp(n int) []complex64 {
	samples := make([]complex64, n)
	for i := range samples {
		samples[i] = complex(float32(i%256-128)/128, float32(127-i%251)/128)
	}
	return samples
}

// store encodes samples without any of the package's own code. Types are as in "i16".
func store(samples []complex64, kind string, order binary.AppendByteOrder) (data []byte) {
	for _, s := range samples {
		for _, x := range []float64{float64(real(s)), float64(imag(s))} {
			if kind[0] == 'u' {
				x++
			}
			switch kind[1:] {
			case "8":
				data = append(data, byte(int(x*128)))
			case "16":
				data = order.AppendUint16(data, uint16(int(x*(1<<15))))
			case "24":
				data = append(data, binary.LittleEndian.AppendUint32(nil, uint32(int64(x*(1<<31))))[1:]...)
			case "32":
				if kind == "f32" {
					data = order.AppendUint32(data, math.Float32bits(float32(x)))
				} else {
					data = order.AppendUint32(data, uint32(int64(x*(1<<31))))
				}
			case "64":
				data = order.AppendUint64(data, math.Float64bits(x))
			}
		}
	}
	return data
}

var le = binary.LittleEndian

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// files writes names and contents in turn into a new folder, and returns the first path.
func files(t testing.TB, namesAndContents ...string) string {
	t.Helper()
	dir := t.TempDir()
	for pair := range slices.Chunk(namesAndContents, 2) {
		must(t, os.WriteFile(filepath.Join(dir, pair[0]), []byte(pair[1]), 0o600))
	}
	return filepath.Join(dir, namesAndContents[0])
}

func open(t testing.TB, path string, hints Hints) *Reader {
	t.Helper()
	r, err := Open(path, hints)
	must(t, err)
	t.Cleanup(func() { must(t, r.Close()) })
	return r
}

// drain reads to the end, in blocks that line up with nothing.
func drain(read func(limit int) (iq.Block, error)) (samples []complex64, err error) {
	for {
		block, err := read(333)
		if errors.Is(err, io.EOF) {
			return samples, nil
		} else if err != nil {
			return samples, err
		}
		samples = append(samples, iq.Decode(make([]complex64, block.Len()), block)...)
	}
}

// expect checks the samples, the stated length, and that the only warning, if any, is the given one.
func expect(t *testing.T, r *Reader, want []complex64, warning string) {
	t.Helper()
	got, err := drain(r.Read)
	must(t, err)
	info := r.Info()
	if info.Format == iq.CU8 {
		for i := range got {
			got[i] -= complex(0.5/128, 0.5/128)
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("read %d samples from %v, want %d from %v", len(got), got[:min(3, len(got))], len(want), want[:min(3, len(want))])
	}
	if info.Samples != unknown && info.Samples != int64(len(want)) {
		t.Errorf("Info.Samples = %d, want %d", info.Samples, len(want))
	}
	if warnings := strings.Join(r.Warnings(), "\n"); !strings.Contains(warnings, warning) || (warning == "") != (warnings == "") {
		t.Errorf("warnings %q, want %q", warnings, warning)
	}
}

func refused(t *testing.T, path string, hints Hints, want string) {
	t.Helper()
	if _, err := Open(path, hints); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), filepath.Dir(path)) {
		t.Errorf("Open(%s) = %v, want the file and %q", filepath.Base(path), err, want)
	}
}

func metaText(global, captures string) string {
	return `{"global": {"core:version": "1.0.0", "core:sample_rate": 2e6, ` + global + `},` + "\n" + `"captures": [` + captures + `], "annotations": []}`
}

const ci8 = `"core:datatype": "ci8"`
