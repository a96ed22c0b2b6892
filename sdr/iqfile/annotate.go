package iqfile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io/fs"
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

// annotated returns the metadata to be stored: in place of the recording's own if to is nil, and else for that dataset.
func (r *Reader) annotated(to *placement, annotations []Annotation) ([]byte, error) {
	meta, err := r.currentMetadata(to)
	if err != nil {
		return nil, err
	}
	list, err := meta.mergeAnnotations(annotations)
	if err != nil {
		return nil, fmt.Errorf("%s: annotations: %w", r.name, err)
	}
	document, err := r.withSettings(meta, to)
	if err != nil {
		return nil, err
	}
	if document = document.with("annotations", list); to == nil && meta.wrapper != nil {
		document = meta.wrapper.with(wrapperKey, document.text())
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
// annotation that is already there is not repeated. For other kinds of
// recording, the metadata is new.
//
// SigMF's dataset must lie beside its metadata. If the samples are in another
// folder, a symbolic link to them is made there. If they are packed, or in a form
// that SigMF cannot describe, they are copied there. Only those from a pipe are
// gone, and the metadata then says that it has none. A copy and a pipe add to Warnings.
//
// Path may be the recording's own Info.MetaPath, which is updated atomically.
// Unless replace is set, any other file that exists is left alone, and the error
// is fs.ErrExist. A dataset is never replaced.
func (r *Reader) WriteAnnotations(path string, annotations []Annotation, replace bool) error {
	if sameFile(path, r.info.MetaPath) {
		return r.updateMetadata(path, annotations)
	}
	if _, err := os.Lstat(path); err == nil && !replace {
		return &fs.PathError{Op: "create", Path: path, Err: fs.ErrExist}
	}
	to := r.placeBeside(path)
	text, err := r.annotated(to, annotations)
	if err == nil {
		err = r.provide(to)
	}
	switch {
	case err != nil:
		return err
	case replace:
		return renameio.WriteFile(path, text, 0o666)
	}
	return writeNew(path, text)
}

func (r *Reader) updateMetadata(path string, annotations []Annotation) error {
	text, err := r.annotated(nil, annotations)
	if err != nil {
		return err
	}
	// Renaming over a symbolic link would leave its target as it was.
	if path, err = filepath.EvalSymlinks(path); err != nil {
		return err
	}
	return renameio.WriteFile(path, text, 0o666)
}

// currentMetadata reads the metadata anew, as it may have been edited during a
// long run. It makes some up for a recording that has none.
func (r *Reader) currentMetadata(to *placement) (*metadata, error) {
	switch {
	case r.info.MetaPath != "":
		return readMetadata(r.info.MetaPath)
	case r.meta != nil:
		return r.meta, nil
	}
	document := documentJSON{
		Global:   globalJSON{Version: sigmfVersion, Datatype: nativeEncodings[r.info.Format].String(), Rate: r.info.Rate},
		Captures: []captureJSON{{Center: r.info.Center, Time: r.info.Captures[0].Time}},
	}
	if to.how == linked {
		document.Global.Datatype, document.Global.Trailer, document.Captures[0].Header = r.info.Datatype, r.trailer, r.header
	}
	text, err := json.Marshal(document)
	if err != nil {
		return nil, err
	}
	return parseMetadata(text)
}

// withSettings returns the document with what it takes to read the samples as r
// does. The recording's own metadata only gains what it lacks.
func (r *Reader) withSettings(meta *metadata, to *placement) (object, error) {
	document, global, own := meta.document, meta.global, to == nil
	if !own {
		global = to.describe(global)
	}
	if r.hints.Rate != 0 && (!own || meta.rate == 0) {
		global = global.with("core:sample_rate", number(float64(r.hints.Rate)))
	}
	// Samples that are not SigMF's are copied as they were read, so they are scaled already.
	scale := cmp.Or(r.encoding.fullScale, r.encoding.wordScale())
	if stated := meta.encoding; (r.meta != nil || to.how == linked) && scale != cmp.Or(stated.fullScale, stated.wordScale()) && (!own || stated.fullScale == 0) {
		extensions, _ := parseList(global.get("core:extensions"), maxKeys)
		if global.get(fullScaleKey) == nil {
			extensions = append(extensions, json.RawMessage(`{"name": "coexistd", "version": "1.0.0", "optional": true}`))
		}
		global = global.with(fullScaleKey, number(scale)).with("core:extensions", join('[', extensions, ']'))
	}
	if first := meta.segments[0].Center; r.hints.Center != 0 && r.hints.Center != first && (!own || first == 0) {
		captures, err := recenterCaptures(document.get("captures"), first, r.hints.Center)
		if err != nil {
			return nil, err
		}
		document = document.with("captures", captures)
	}
	return document.with("global", global.text()), nil
}

func recenterCaptures(raw json.RawMessage, first, hint units.Hertz) (json.RawMessage, error) {
	list, err := parseList(raw, maxCaptures)
	if len(list) == 0 {
		list = []json.RawMessage{[]byte(`{"core:sample_start": 0}`)}
	}
	for i, text := range list {
		var capture fields
		capture.object, capture.err = parseObject(text)
		center := recenter(field(&capture, "core:frequency", parseCenter), first, hint)
		list[i], err = capture.with("core:frequency", number(float64(center))).text(), cmp.Or(err, capture.err)
	}
	return join('[', list, ']'), err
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
