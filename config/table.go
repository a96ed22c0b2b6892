package config

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/coexistd/coexistd/internal/nearmiss"
	"github.com/coexistd/coexistd/internal/textfile"
)

// A document is one file being decoded. Decoding carries on past a mistake, so
// that the user sees them all at once.
type document struct {
	// dir is what relative paths start from.
	dir      string
	tables   []*table
	mistakes []mistake
	// homes holds the first table that has each key, for one that has strayed.
	homes map[string]string
}

// A table hands out one TOML table's values. The keys that it is asked for are
// the ones that exist, so a decoder must ask for each key whatever the others hold.
type table struct {
	doc  *document
	path string
	// line is the header's or, for a table that was left out, its parent's.
	line int
	// fields is nil for a table that was left out.
	fields map[string]*value
	asked  []string
	// failed holds the keys that have their mistake; a second would only echo it.
	failed map[string]bool
	// lacking holds, by key, what to say unless it proves to be only misspelt.
	lacking map[string]string
}

// decode runs a decoder over the text of the named file.
func decode[T any](name string, data []byte, limit int, decoder func(root *table) T) (T, error) {
	var none T
	if len(data) > limit {
		return none, fmt.Errorf("%s is larger than the limit of %d MiB", name, limit>>20)
	}
	data, err := textfile.Decode(data)
	if err != nil {
		return none, fmt.Errorf("%s: %w", name, err)
	}
	tree, bad := parseTree(data)
	if bad != nil {
		return none, report(name, []mistake{*bad})
	}
	dir, err := filepath.Abs(filepath.Dir(name))
	if err != nil {
		return none, err
	}
	doc := &document{dir: dir, homes: map[string]string{}}
	result := decoder(doc.open("", tree))
	for _, t := range doc.tables {
		t.close()
	}
	if err := report(name, doc.mistakes); err != nil {
		return none, err
	}
	return result, nil
}

func (d *document) open(path string, v *value) *table {
	t := &table{doc: d, path: path, line: v.line, fields: v.fields, failed: map[string]bool{}, lacking: map[string]string{}}
	d.tables = append(d.tables, t)
	return t
}

// sound reports whether all that was decoded so far can be relied on. Checks
// that span tables wait for it, so as not to complain of a mistake's effects.
func (d *document) sound() bool {
	return len(d.mistakes) == 0 && !slices.ContainsFunc(d.tables, func(t *table) bool {
		return len(t.lacking) > 0 || len(t.unknownKeys()) > 0
	})
}

func (t *table) present() bool { return t.fields != nil }

func (t *table) has(key string) bool { return t.fields[key] != nil }

// ask returns a key's value, or nil.
func (t *table) ask(key string) *value {
	if !slices.Contains(t.asked, key) {
		t.asked = append(t.asked, key)
	}
	if _, known := t.doc.homes[key]; !known {
		t.doc.homes[key] = t.path
	}
	return t.fields[key]
}

// fail records a mistake in a key, at the table's line if the key is absent.
func (t *table) fail(key, format string, args ...any) {
	line := t.line
	if v := t.fields[key]; v != nil {
		line = v.line
	}
	t.failAt(line, key, fmt.Sprintf(format, args...))
}

func (t *table) failAt(line int, key, text string) {
	if !t.failed[key] {
		t.failed[key] = true
		t.doc.mistakes = append(t.doc.mistakes, mistake{line, joinKey(t.path, key), text})
	}
}

// require records a mistake if a key is absent; advice says what it is for.
func (t *table) require(key, advice string) {
	if !t.has(key) {
		t.lacking[key] = "is missing: " + advice
	}
}

// refuse records a mistake for each of the keys that is present.
func (t *table) refuse(why string, keys ...string) {
	for _, key := range keys {
		if t.has(key) {
			t.fail(key, "%s", why)
		}
	}
}

// together records a mistake if only some of the keys are present.
func (t *table) together(keys ...string) {
	if i := slices.IndexFunc(keys, t.has); i >= 0 {
		for _, key := range keys {
			t.require(key, "it goes with "+keys[i])
		}
	}
}

// table returns the [table] under key, which is empty if it was left out.
func (t *table) table(key string) *table {
	path, v := joinKey(t.path, key), t.ask(key)
	if v != nil && v.kind != unstable.Table {
		t.fail(key, "must be one table: write [%s]", path)
	}
	if v == nil || v.kind != unstable.Table {
		v = &value{line: t.line}
	}
	return t.doc.open(path, v)
}

// tables returns the [[tables]] under key.
func (t *table) tables(key string, limit int) []*table {
	path, v := joinKey(t.path, key), t.ask(key)
	switch {
	case v == nil:
		return nil
	case v.kind != unstable.Array || slices.ContainsFunc(v.items, func(item *value) bool { return item.kind != unstable.Table }):
		t.fail(key, "must be a list of tables: write [[%s]], with two brackets, above each", path)
		return nil
	case len(v.items) > limit:
		t.failAt(v.items[limit].line, key, fmt.Sprintf("there are %d, and the limit is %d", len(v.items), limit))
		return nil
	}
	tables := make([]*table, len(v.items))
	for i, item := range v.items {
		tables[i] = t.doc.open(path, item)
	}
	return tables
}

// unknownKeys returns the keys that nobody asked for.
func (t *table) unknownKeys() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(t.fields)), func(key string) bool { return slices.Contains(t.asked, key) })
}

// close records the keys that are unknown, and those that are missing.
func (t *table) close() {
	for _, key := range t.unknownKeys() {
		what, v := "key", t.fields[key]
		if v.kind == unstable.Table || len(v.items) > 0 && v.items[0].kind == unstable.Table {
			what = "table"
		}
		guess, guessed := nearmiss.Find(key, t.asked)
		home, elsewhere := t.doc.homes[key]
		switch {
		case guessed && (!elsewhere || t.lacking[guess] != ""):
			t.fail(key, "unknown %s; did you mean %q?", what, guess)
			delete(t.lacking, guess)
		case elsewhere && home == "":
			t.fail(key, "unknown %s here; it belongs at the top level", what)
		case elsewhere:
			t.fail(key, "unknown %s here; did you mean %s?", what, joinKey(home, key))
		default:
			t.fail(key, "unknown %s; the known ones are %s", what, strings.Join(t.asked, ", "))
		}
	}
	for _, key := range slices.Sorted(maps.Keys(t.lacking)) {
		t.fail(key, "%s", t.lacking[key])
	}
}

// maybe returns a key's value, or nil if it is absent or wrong.
func maybe[T any](t *table, key string, read reader[T]) *T {
	v := t.ask(key)
	if v == nil {
		return nil
	}
	result, err := read(v)
	if err != nil {
		t.failAt(lineOf(err, v.line), key, err.Error())
		return nil
	}
	return &result
}

// get returns a key's value, or its default.
func get[T any](t *table, key string, fallback T, read reader[T]) T {
	if result := maybe(t, key, read); result != nil {
		return *result
	}
	return fallback
}

// need returns the value of a key that has no default.
func need[T any](t *table, key, advice string, read reader[T]) T {
	var zero T
	t.require(key, advice)
	return get(t, key, zero, read)
}
