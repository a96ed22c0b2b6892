package iqfile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/coexistd/coexistd/internal/datatype"
	"github.com/coexistd/coexistd/internal/textfile"
	"github.com/coexistd/coexistd/units"
)

// Limits on SigMF metadata.
const (
	maxMetaSize    = 64 << 20
	maxCaptures    = 100_000
	maxAnnotations = 1_000_000
	maxChannels    = 1024
	// maxCount bounds indices and byte counts, so that their sums and products cannot overflow.
	maxCount = 1 << 46
)

const (
	// wrapperKey holds the metadata in data sets that saved the whole of a Python SigMF object as JSON.
	wrapperKey = "_metadata"
	// fullScaleKey is our own extension, as SigMF cannot say that samples do not fill their words.
	fullScaleKey = "coexistd:full_scale"
)

// metadata is a SigMF metadata file, and what reading its dataset needs from it.
type metadata struct {
	path             string // empty inside an archive
	document, global object
	// wrapper is what the document lies in, if anything.
	wrapper object

	encoding     encoding
	rate         units.Hertz
	dataset      string
	metadataOnly bool
	trailer      int64
	// base is the index that the file gives to the dataset's first sample.
	base     int64
	segments []segment
}

// A segment is a capture, and the bytes before it that are not samples.
type segment struct {
	Capture
	header int64
	// rate is zero unless the capture states its own, as SDRangel's do.
	rate units.Hertz
}

func readMetadata(path string) (*metadata, error) {
	text, err := textfile.Read(path, maxMetaSize)
	if err != nil {
		return nil, err
	}
	meta, err := parseMetadata(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	meta.path = path
	return meta, nil
}

func parseMetadata(text []byte) (m *metadata, err error) {
	if len(bytes.TrimSpace(text)) == 0 {
		return nil, errors.New("the metadata file is empty")
	}
	m = &metadata{}
	if m.document, err = parseDocument(text); err != nil {
		return nil, err
	}
	if inner := m.document.get(wrapperKey); inner != nil && m.document.get("global") == nil {
		m.wrapper = m.document
		if m.document, err = parseObject(inner); err != nil {
			return nil, fmt.Errorf("%s: %w", wrapperKey, err)
		}
	}
	if m.global, err = parseObject(m.document.get("global")); err != nil {
		return nil, fmt.Errorf("global: %w", err)
	}
	global := fields{object: m.global}
	m.encoding = field(&global, "core:datatype", parseDatatype)
	m.rate = field(&global, "core:sample_rate", parseRate)
	m.dataset = field(&global, "core:dataset", parseFileName)
	m.metadataOnly = field(&global, "core:metadata_only", strconv.ParseBool)
	m.trailer = field(&global, "core:trailing_bytes", parseCount)
	offset := field(&global, "core:offset", parseIndex)
	channels := field(&global, "core:num_channels", parseCount)
	fullScale := field(&global, fullScaleKey, parseFullScale)
	bits := field(&global, "sdrangel:rx_bits", parseCount)
	switch {
	case global.err != nil:
		return nil, global.err
	case m.encoding == (encoding{}):
		return nil, errors.New("core:datatype is missing")
	case channels > maxChannels:
		return nil, fmt.Errorf("core:num_channels: %d is over the limit of %d", channels, maxChannels)
	}
	if m.encoding.fullScale = fullScale; fullScale == 0 && m.encoding.kind != float && bits > 1 && bits < int64(8*m.encoding.width) {
		m.encoding.fullScale = math.Exp2(float64(bits - 1))
	}
	m.encoding.extraChannels = max(0, int(channels)-1)
	return m, m.parseCaptures(offset)
}

func (m *metadata) parseCaptures(offset int64) error {
	list, err := parseList(m.document.get("captures"), maxCaptures)
	if err != nil {
		return fmt.Errorf("captures: %w", err)
	}
	for i, raw := range list {
		var capture fields
		capture.object, capture.err = parseObject(raw)
		s := segment{header: field(&capture, "core:header_bytes", parseCount)}
		s.Start = field(&capture, "core:sample_start", parseIndex)
		s.Center = field(&capture, "core:frequency", parseCenter)
		s.Time = field(&capture, "core:datetime", parseTime)
		s.rate = field(&capture, "sdrangel:sample_rate", parseRate)
		// Early data sets leave out the namespace. The key may as well be somebody's own, so it need not parse.
		s.Center = cmp.Or(s.Center, field(&fields{object: capture.object}, "frequency", parseBareCenter))
		if capture.err != nil {
			return fmt.Errorf("captures[%d]: %w", i, capture.err)
		}
		m.segments = append(m.segments, s)
	}
	slices.SortStableFunc(m.segments, func(a, b segment) int { return cmp.Compare(a.Start, b.Start) })

	// The specification counts samples from core:offset, yet many writers count from zero.
	if len(m.segments) == 0 || m.segments[0].Start >= offset {
		m.base = offset
	}
	for i := range m.segments {
		m.segments[i].Start = min(m.segments[i].Start-m.base, maxCount)
	}
	if len(m.segments) == 0 || m.segments[0].Start > 0 {
		m.segments = slices.Insert(m.segments, 0, segment{})
	}
	return nil
}

// fields reads the members of an object, and keeps the first error.
type fields struct {
	object
	err error
}

// field parses a member, or returns zero if it is absent. Strings and numbers
// are alike to it, as people who edit metadata write "2.437 GHz" and "1000".
func field[T any](f *fields, key string, parse func(string) (T, error)) (value T) {
	raw := f.get(key)
	if raw == nil || f.err != nil {
		return value
	}
	var text string
	if json.Unmarshal(raw, &text) != nil {
		text = string(raw)
	}
	if len(text) > 1024 {
		f.err = fmt.Errorf("%s: the value is too long", key)
	} else if value, f.err = parse(text); f.err != nil {
		f.err = fmt.Errorf("%s: %w", key, f.err)
	}
	return value
}

func parseRate(text string) (units.Hertz, error) {
	rate, err := units.ParseHertz(text)
	if err != nil || rate == 0 { // some recorders write 0 for "not known"
		return 0, err
	}
	return rate, checkRate(rate)
}

func parseCenter(text string) (units.Hertz, error) {
	center, err := units.ParseHertz(text)
	return center, cmp.Or(err, checkCenter(center))
}

// parseBareCenter returns zero for what cannot be a center in hertz.
func parseBareCenter(text string) (units.Hertz, error) {
	center, err := parseCenter(text)
	if err != nil || center < 100*units.KHz {
		return 0, err
	}
	return center, nil
}

func parseFullScale(text string) (float64, error) {
	value, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a number", text)
	}
	return value, datatype.CheckFullScale(value)
}

// parseIndex also takes 1000.0 and 1e3, which is what arithmetic in Python leaves.
func parseIndex(text string) (int64, error) {
	text = strings.TrimSpace(text)
	if n, err := strconv.ParseInt(text, 10, 64); err == nil && n >= 0 && n < 1<<62 {
		return n, nil
	}
	if x, err := strconv.ParseFloat(text, 64); err == nil && x >= 0 && x <= 1<<53 && x == math.Trunc(x) {
		return int64(x), nil
	}
	return 0, fmt.Errorf("%.40q is not a whole number from 0 to 2^62", text)
}

func parseCount(text string) (int64, error) {
	n, err := parseIndex(text)
	if n > maxCount {
		return 0, fmt.Errorf("%d is out of range", n)
	}
	return n, err
}

// parseTime returns zero for a time that it cannot read: the samples are good without it.
func parseTime(text string) (time.Time, error) {
	text = strings.Replace(strings.TrimSpace(text), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05"} {
		if t, err := time.Parse(layout, text); err == nil {
			return t.UTC(), nil
		}
	}
	return time.Time{}, nil
}

// parseFileName keeps metadata from pointing outside its own folder.
func parseFileName(text string) (string, error) {
	text = strings.TrimPrefix(text, "./")
	if strings.ContainsAny(text, `/\`) || text == ".." || strings.ContainsFunc(text, func(r rune) bool { return !strconv.IsGraphic(r) }) {
		return "", fmt.Errorf("%q is not a plain file name; the dataset must lie beside its metadata", text)
	}
	return text, nil
}
