package iqfile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/google/renameio/v2"

	"github.com/coexistd/coexistd/units"
)

// An Annotation marks a part of a recording.
type Annotation struct {
	// Start counts from the first sample that a Reader returns.
	Start, Count int64
	// Band is in absolute frequencies, or around zero if the center is not
	// known. One without width marks the whole band.
	Band      units.Band
	Label     string
	Comment   string
	Generator string
}

type annotationJSON struct {
	Start     int64        `json:"core:sample_start"`
	Count     int64        `json:"core:sample_count"`
	Low       *units.Hertz `json:"core:freq_lower_edge,omitzero"`
	High      *units.Hertz `json:"core:freq_upper_edge,omitzero"`
	Label     string       `json:"core:label,omitzero"`
	Comment   string       `json:"core:comment,omitzero"`
	Generator string       `json:"core:generator,omitzero"`
}

func (a Annotation) check() error {
	if a.Start < 0 || a.Start > maxCount || a.Count < 0 || a.Band.Width < 0 || checkCenter(a.Band.Low()) != nil || checkCenter(a.Band.High()) != nil {
		return fmt.Errorf("cannot annotate %d samples from %d in %v", a.Count, a.Start, a.Band)
	}
	return nil
}

func (a Annotation) stored(base int64) annotationJSON {
	stored := annotationJSON{Start: base + a.Start, Count: a.Count, Label: a.Label, Comment: a.Comment, Generator: a.Generator}
	if a.Band.Width > 0 {
		stored.Low, stored.High = new(a.Band.Low()), new(a.Band.High())
	}
	return stored
}

// annotated returns the metadata that is to be stored at path, which decides whether it must name its dataset.
func (r *Reader) annotated(path string, annotations []Annotation) ([]byte, error) {
	meta, err := r.currentMetadata()
	if err != nil {
		return nil, err
	}
	list, err := meta.mergeAnnotations(annotations)
	if err != nil {
		return nil, fmt.Errorf("%s: annotations: %w", r.name, err)
	}
	document := meta.document.with("annotations", list)
	paired := filepath.Base(stem(path))+dataExtension == filepath.Base(r.dataPath)
	if r.dataPath != "" && !paired && meta.dataset == "" && !meta.metadataOnly && !sameFile(path, meta.path) {
		document = document.with("global", meta.global.with("core:dataset", quote(filepath.Base(r.dataPath))).text())
	}
	var text bytes.Buffer
	if err := json.Indent(&text, document.text(), "", "  "); err != nil {
		return nil, err
	}
	if text.Len() >= maxMetaSize {
		return nil, fmt.Errorf("with %d more annotations, the metadata would be over the limit of %d MiB", len(annotations), maxMetaSize>>20)
	}
	return append(text.Bytes(), '\n'), nil
}

// WriteAnnotations stores SigMF metadata for the recording at path, with the
// annotations added. Everything in the recording's own metadata is kept, and an
// annotation that is already there is not repeated. For raw and WAV files, the
// metadata is new.
//
// Path may be the recording's own Info.MetaPath, which is updated atomically.
// Unless replace is set, any other file that exists is left alone, and the error
// is fs.ErrExist.
func (r *Reader) WriteAnnotations(path string, annotations []Annotation, replace bool) error {
	text, err := r.annotated(path, annotations)
	switch own := sameFile(path, r.info.MetaPath); {
	case err != nil:
		return err
	case !own && replace:
		return renameio.WriteFile(path, text, 0o666)
	case !own:
		return writeNew(path, text)
	}
	// Renaming over a symbolic link would leave its target as it was.
	if path, err = filepath.EvalSymlinks(path); err != nil {
		return err
	}
	return renameio.WriteFile(path, text, 0o666)
}

// currentMetadata reads the metadata anew, as it may have been edited during a
// long run. It makes some up for a recording that has none.
func (r *Reader) currentMetadata() (*metadata, error) {
	switch {
	case r.info.MetaPath != "":
		return readMetadata(r.info.MetaPath)
	case r.meta != nil:
		return r.meta, nil
	}
	document := documentJSON{
		Global:   globalJSON{Version: sigmfVersion, Datatype: r.info.Datatype, Rate: r.info.Rate, Trailer: r.trailer},
		Captures: []captureJSON{{Center: r.info.Center, Header: r.header}},
	}
	// SigMF has no 24-bit type, and cannot point into a pipe or a compressed file.
	if r.dataPath == "" || r.bytes == unknown || r.encoding.width == 3 {
		document.Global.Datatype, document.Global.MetadataOnly = nativeEncodings[r.info.Format].String(), true
		document.Global.Trailer, document.Captures[0].Header = 0, 0
	}
	text, err := json.Marshal(document)
	if err != nil {
		return nil, err
	}
	return parseMetadata(text)
}

// mergeAnnotations returns the file's annotations and the new ones as one sorted list.
func (m *metadata) mergeAnnotations(added []Annotation) (json.RawMessage, error) {
	list, err := parseList(m.document.get("annotations"), maxAnnotations)
	if err != nil {
		return nil, err
	}
	type entry struct {
		start int64
		text  json.RawMessage
	}
	var entries []entry
	present := map[string]bool{}
	for i, text := range list {
		var old fields
		old.object, old.err = parseObject(text)
		entries = append(entries, entry{field(&old, "core:sample_start", parseIndex), text})
		if old.err != nil {
			return nil, fmt.Errorf("entry %d: %w", i, old.err)
		}
		present[string(old.text())] = true
	}
	for _, a := range added {
		text, err := json.Marshal(a.stored(m.base))
		if err = cmp.Or(a.check(), err); err != nil {
			return nil, err
		}
		if !present[string(text)] {
			entries = append(entries, entry{m.base + a.Start, text})
		}
	}
	slices.SortStableFunc(entries, func(a, b entry) int { return cmp.Compare(a.start, b.start) })
	list = list[:0]
	for _, e := range entries {
		list = append(list, e.text)
	}
	return join('[', list, ']'), nil
}

func sameFile(a, b string) bool {
	statA, errA := os.Stat(a)
	statB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(statA, statB)
}
