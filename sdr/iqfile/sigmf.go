package iqfile

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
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
	rec.dataPath = dataPath
	return rec.openDataset(meta, in)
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
	switch {
	case exists(wanted):
		return wanted, nil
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
	path := stem(rec.dataPath) + metaExtension
	if rec.dataPath == "" || !exists(path) {
		return nil
	}
	meta, err := readMetadata(path)
	switch {
	case err != nil:
		rec.warn("ignoring %v", err)
	case hints.Format != nil && *hints.Format != meta.encoding.format():
	case meta.dataset == filepath.Base(rec.dataPath):
		return meta
	case meta.dataset == "" && !meta.metadataOnly && !exists(stem(path)+dataExtension):
		if named := encodingByName(filepath.Base(rec.dataPath)); named == (encoding{}) || named == meta.encoding {
			return meta
		}
	}
	return nil
}

func (rec *recording) openDataset(meta *metadata, in input) error {
	if meta.trailer > 0 && in.size == unknown {
		return errors.New("core:trailing_bytes cannot be found in a pipe")
	}
	if extra := meta.encoding.extraChannels; extra > 0 {
		rec.warn("the recording has %d channels: reading the first", 1+extra)
	}
	rec.meta, rec.encoding, rec.rewinds = meta, meta.encoding, in.rewinds
	rec.info = Info{Container: "sigmf", Rate: meta.rate, MetaPath: meta.path}
	for i, s := range meta.segments {
		if i+1 == len(meta.segments) || meta.segments[i+1].Start > s.Start {
			rec.info.Captures = append(rec.info.Captures, s.Capture)
		}
	}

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
