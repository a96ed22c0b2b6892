package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2/unstable"
)

// A reader turns a TOML value into a typed one, or says what is wrong with it.
type reader[T any] func(*value) (T, error)

// An itemError is a mistake inside a list or table, which may span lines.
type itemError struct {
	error
	line int
}

func lineOf(err error, fallback int) int {
	if item, ok := errors.AsType[itemError](err); ok {
		return item.line
	}
	return fallback
}

func (v *value) isNumber() bool { return v.kind == unstable.Integer || v.kind == unstable.Float }

func (v *value) mismatch(wanted string) error {
	found := fmt.Sprintf("%.80s", v.text)
	switch v.kind {
	case unstable.String:
		found = "the text " + quote(v.text)
	case unstable.Array:
		found = "a list"
	case unstable.Table:
		found = "a table"
	}
	return fmt.Errorf("must be %s, not %s", wanted, found)
}

// then passes what read returns through a check or a conversion.
func then[T, U any](read reader[T], next func(T) (U, error)) reader[U] {
	return func(v *value) (U, error) {
		first, err := read(v)
		if err != nil {
			var none U
			return none, err
		}
		return next(first)
	}
}

func within[T cmp.Ordered](read reader[T], least, most T) reader[T] {
	return then(read, func(x T) (T, error) {
		if x >= least && x <= most {
			return x, nil
		}
		return x, fmt.Errorf("%v is out of range: use %v to %v", x, least, most)
	})
}

func boolean(v *value) (bool, error) {
	if v.kind != unstable.Bool {
		return false, v.mismatch("true or false, without quotes")
	}
	return v.text == "true", nil
}

func integer(v *value) (int64, error) {
	n, err := strconv.ParseInt(v.text, 0, 64)
	if v.kind != unstable.Integer || err != nil {
		return 0, v.mismatch("a whole number, without quotes")
	}
	return n, nil
}

func number(v *value) (float64, error) {
	if n, err := integer(v); err == nil {
		return float64(n), nil
	}
	x, err := strconv.ParseFloat(strings.ReplaceAll(v.text, "_", ""), 64)
	if !v.isNumber() || err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
		return 0, v.mismatch("a finite number, without quotes")
	}
	return x, nil
}

// text reads a string that is safe to print.
func text(v *value) (string, error) {
	if v.kind != unstable.String {
		return "", v.mismatch("text in quotes")
	}
	return v.text, checkText(v.text)
}

func checkText(s string) error {
	if len(s) > maxTextBytes {
		return fmt.Errorf("is %d bytes long, and the limit is %d", len(s), maxTextBytes)
	}
	for _, r := range s {
		if !unicode.IsGraphic(r) {
			return fmt.Errorf("%s holds the unprintable character %U", quote(s), r)
		}
	}
	return nil
}

// name reads what a user calls a node, link, channel, receiver or zone.
func name(v *value) (string, error) {
	s, err := text(v)
	switch {
	case err != nil:
		return "", err
	case s == "":
		return "", errors.New("a name must not be empty")
	case s != strings.TrimSpace(s):
		return "", fmt.Errorf("%s starts or ends with a space", quote(s))
	case utf8.RuneCountInString(s) > maxNameRunes:
		return "", fmt.Errorf("%s is longer than the limit of %d characters", quote(s), maxNameRunes)
	}
	return s, nil
}

var separators = strings.NewReplacer("-", "", "_", "", " ", "")

// oneOf reads a keyword. Case and hyphens do not matter.
func oneOf(what string, choices ...string) reader[string] {
	return then(text, func(s string) (string, error) {
		for _, choice := range choices {
			if strings.EqualFold(separators.Replace(s), separators.Replace(choice)) {
				return choice, nil
			}
		}
		return "", unknown(what, s, choices)
	})
}

// among reads a name that is defined elsewhere in the file.
func among(what string, names []string) reader[string] {
	return then(name, func(s string) (string, error) {
		// An empty name, or none, has been reported where it belongs.
		if slices.Contains(names, s) || slices.Contains(names, "") {
			return s, nil
		}
		return "", unknown(what, s, names)
	})
}

func list[T any](read reader[T], limit int) reader[[]T] {
	return func(v *value) ([]T, error) {
		if v.kind != unstable.Array {
			return nil, v.mismatch("a list in [brackets]")
		}
		if len(v.items) > limit {
			return nil, fmt.Errorf("has %d entries, and the limit is %d", len(v.items), limit)
		}
		results := make([]T, len(v.items))
		for i, item := range v.items {
			var err error
			if results[i], err = read(item); err != nil {
				return nil, itemError{fmt.Errorf("entry %d: %w", i+1, err), lineOf(err, item.line)}
			}
		}
		return results, nil
	}
}

// dictionary reads a table whose keys are a driver's, not ours.
func dictionary[T any](read reader[T], example string) reader[map[string]T] {
	return func(v *value) (map[string]T, error) {
		if v.kind != unstable.Table {
			return nil, v.mismatch("a table such as " + example)
		}
		results := map[string]T{}
		for _, key := range slices.Sorted(maps.Keys(v.fields)) {
			err := checkText(key)
			if err == nil {
				results[key], err = read(v.fields[key])
			}
			if err != nil {
				return nil, itemError{fmt.Errorf("%s: %w", joinKey("", key), err), v.fields[key].line}
			}
		}
		return results, nil
	}
}

// path reads a file's name, where "" names none.
func (d *document) path(v *value) (string, error) {
	s, err := text(v)
	if err != nil || s == "" {
		return "", err
	}
	return d.resolve(s)
}

// resolve makes a path absolute, so that it does not depend on where the daemon starts.
func (d *document) resolve(path string) (string, error) {
	if path == "" {
		return "", errors.New("the path is empty")
	}
	if rest, ok := strings.CutPrefix(path, "~/"); ok {
		home, err := os.UserHomeDir()
		return filepath.Join(home, rest), err
	}
	if filepath.IsAbs(path) {
		return filepath.Clean(path), nil
	}
	return filepath.Join(d.dir, path), nil
}
