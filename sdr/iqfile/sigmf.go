package iqfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"

	"github.com/coexistd/coexistd/units"
)

const (
	metaExtension = ".sigmf-meta"
	dataExtension = ".sigmf-data"
)

// findPair returns the metadata that path stands for, and the dataset if path is that.
func findPair(path string) (meta, data string, ok bool) {
	switch ext := extension(path); {
	case ext == metaExtension:
		return path, "", true
	case ext == dataExtension:
		meta = stem(path) + metaExtension
		return meta, path, exists(meta)
	case exists(path):
		return "", "", false
	case exists(path + metaExtension):
	case ext == "." || ext == ".sigmf" || ext == ".sigmf-": // where a shell's completion stops
		path = stem(path)
	}
	return path + metaExtension, "", exists(path + metaExtension)
}

func (rec *recording) openPair(metaPath, dataPath string) error {
	meta, err := readMetadata(metaPath)
	if err != nil {
		return namedError{err}
	}
	if dataPath == "" {
		if dataPath, err = rec.findDataset(meta); err != nil {
			return err
		}
	}
	in, err := rec.openFile(dataPath)
	if err != nil {
		return err
	}
	err = rec.openDataset(meta, in)
	rec.dataPath = dataPath
	return err
}

// A namedError already says which file it is about.
type namedError struct{ error }

func (e namedError) Unwrap() error { return e.error }

func (rec *recording) findDataset(meta *metadata) (string, error) {
	usual := stem(meta.path) + dataExtension
	wanted := usual
	if meta.dataset != "" {
		wanted = filepath.Join(filepath.Dir(meta.path), meta.dataset)
	}
	if exists(wanted) {
		return wanted, nil
	}
	for _, c := range codecs {
		if packed := wanted + c.extensions[0]; exists(packed) {
			return packed, nil
		}
	}
	switch {
	case exists(usual): // the pair was renamed
		rec.warn("core:dataset names %q, which is missing: reading %q", meta.dataset, filepath.Base(usual))
		return usual, nil
	case meta.metadataOnly:
		return "", errors.New("this is metadata without samples: core:metadata_only is set")
	}
	return "", fmt.Errorf("its dataset %s is missing", wanted)
}

// sidecar returns the metadata beside a raw file, if it describes that file: x.sigmf-meta
// describes x.iq if it says so, or if it names no dataset and there is no x.sigmf-data.
func (rec *recording) sidecar(hints Hints) *metadata {
	name := filepath.Base(rec.path)
	path := stem(plainName(rec.path)) + metaExtension
	if rec.path == "" || !exists(path) {
		return nil
	}
	given, _ := hints.datatype()
	named, _ := datatypeByName(plainName(name))
	meta, err := readMetadata(path)
	switch {
	case err != nil:
		rec.warn("ignoring %v", err)
	case given.SigMF != "" && encodingOf(given).wordFormat() != meta.encoding.wordFormat():
	case meta.dataset == name || meta.dataset == plainName(name):
		return meta
	case meta.dataset == "" && !meta.metadataOnly && !exists(stem(path)+dataExtension):
		if named.SigMF == "" || encodingOf(named).storedAs(meta.encoding) {
			meta.encoding.fullScale = cmp.Or(meta.encoding.fullScale, named.FullScale)
			return meta
		}
	}
	return nil
}

func (rec *recording) openDataset(meta *metadata, in input) error {
	in, head, err := rec.unpack(in)
	if err == nil && meta.segments[0].header == 0 {
		err = checkBare(head)
	}
	if err != nil {
		return err
	}
	if meta.trailer > 0 && in.size == unknown {
		return errors.New("core:trailing_bytes cannot be found in a pipe or in compressed data")
	}
	if extra := meta.encoding.extraChannels; extra > 0 {
		rec.warn("the recording has %d channels: reading the first", 1+extra)
	}
	rec.meta, rec.dataset, rec.encoding, rec.rewinds = meta, in, meta.encoding, in.rewinds
	rec.listCaptures(meta)

	runs := meta.runs(in.size)
	if rec.bytes = unknown; in.size != unknown {
		rec.bytes = 0
		for _, r := range runs {
			rec.bytes += r.length
		}
		if last := meta.segments[len(meta.segments)-1].Start; last*int64(rec.encoding.stride()) > rec.bytes {
			rec.warn("a capture starts at sample %d, past the end: the dataset may be cut short", last)
		}
	}
	rec.stream = func() (io.Reader, error) {
		from, err := in.open()
		left := runs
		return &runReader{from: from, next: func() (int64, error) {
			if len(left) == 0 {
				return 0, io.EOF
			}
			r := left[0]
			left = left[1:]
			return r.length, from.skip(r.header)
		}}, err
	}
	return nil
}

func (rec *recording) listCaptures(meta *metadata) {
	var captures []Capture
	var rates []units.Hertz
	for i, s := range meta.segments {
		if i+1 == len(meta.segments) || meta.segments[i+1].Start > s.Start {
			captures, rates = append(captures, s.Capture), append(rates, cmp.Or(s.rate, meta.rate))
		}
	}
	rec.info = Info{Container: "sigmf", Rate: rates[0], Captures: captures, MetaPath: meta.path}
	if low, high := slices.Min(rates), slices.Max(rates); low != high && low != 0 {
		rec.rates = rates
		rec.warn("the captures' sample rates differ, from %v to %v: times allow for that, but frequencies hold only at %v", low, high, rates[0])
	} else if meta.rate != 0 && low != meta.rate {
		rec.warn("using the captures' sample rate of %v, although core:sample_rate says %v", low, meta.rate)
	}
}

// A run is a stretch of sample bytes, and the header before it.
type run struct{ header, length int64 }

// runs lays the segments over a dataset of the given size.
func (m *metadata) runs(size int64) []run {
	left := int64(toEnd)
	if size != unknown {
		left = size - m.trailer
	}
	var runs []run
	for i, s := range m.segments {
		if left -= s.header; left <= 0 {
			break
		}
		length := left
		if i+1 < len(m.segments) {
			length = min(left, (m.segments[i+1].Start-s.Start)*int64(m.encoding.stride()))
		}
		runs = append(runs, run{s.header, length})
		left -= length
	}
	return runs
}
