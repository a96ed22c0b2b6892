// Package strict owns the reading of JSON where every fault must name its
// place, as in "links[3].power_dbm[0]". encoding/json alone gives no indices,
// reads null as 0 and lets the last of two equal keys win.
//
// The first fault sticks, and everything read after it is zero.
package strict

import (
	"bytes"
	"encoding/json"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"
)

// maxKeys is more than any object that we read has.
const maxKeys = 64

// A Value is a part of a document, and may be absent.
type Value struct {
	raw   []byte
	path  string
	fault *error
}

// Present reports whether there is a value to read.
func (v Value) Present() bool { return v.raw != nil && *v.fault == nil }

// Err returns the first fault in the whole document.
func (v Value) Err() error { return *v.fault }

// Fail records a fault at v.
func (v Value) Fail(format string, args ...any) {
	if *v.fault != nil {
		return
	}
	if *v.fault = fmt.Errorf(format, args...); v.path != "" {
		*v.fault = fmt.Errorf("%s: %w", v.path, *v.fault)
	}
}

// is reports whether v is present and starts as the wanted kind of value does.
func (v Value) is(opening byte, kind string) bool {
	if v.Present() && v.raw[0] != opening {
		v.Fail("expected %s, found %s", kind, excerpt(v.raw))
	}
	return v.Present()
}

// Number returns v as a finite number.
func (v Value) Number() float64 {
	if !v.Present() {
		return 0
	}
	x, err := strconv.ParseFloat(string(v.raw), 64)
	if err != nil {
		v.Fail("expected a finite number, found %s", excerpt(v.raw))
		return 0
	}
	return x
}

// Bool returns v as true or false.
func (v Value) Bool() bool {
	if v.Present() && string(v.raw) != "true" && string(v.raw) != "false" {
		v.Fail("expected true or false, found %s", excerpt(v.raw))
	}
	return v.Present() && string(v.raw) == "true"
}

// Text returns v as a string.
func (v Value) Text() (text string) {
	if v.is('"', "a string") {
		if err := json.Unmarshal(v.raw, &text); err != nil {
			v.Fail("%w", err)
		}
	}
	return text
}

// members yields what stands between the brackets of a list or an object, cut
// at each comma and colon, until there is a fault. The syntax has been checked,
// and a json.Decoder would scan and copy megabytes again at every level.
func (v Value) members(yield func(raw []byte) bool) {
	start, depth, quoted := 1, 0, false
	for i := 1; i < len(v.raw); i++ {
		switch b := v.raw[i]; {
		case b == '"':
			quoted = !quoted
		case b == '\\':
			i++
		case quoted:
		case b == '[' || b == '{':
			depth++
		case (b == ']' || b == '}') && depth > 0:
			depth--
		case depth == 0 && (b == ',' || b == ':' || i == len(v.raw)-1):
			member := bytes.TrimSpace(v.raw[start:i])
			if start = i + 1; len(member) == 0 || !v.Present() || !yield(member) {
				return
			}
		}
	}
}

// entries yields those of a list of at most limit.
func (v Value) entries(kind string, limit int) iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		if !v.is('[', kind) {
			return
		}
		i := 0
		for raw := range v.members {
			if i == limit {
				v.Fail("more than the limit of %d entries", limit)
			} else if !yield(i, raw) {
				return
			}
			i++
		}
	}
}

func (v Value) entry(i int, raw []byte) Value {
	return Value{raw, v.path + "[" + strconv.Itoa(i) + "]", v.fault}
}

// List reads a list of at most limit entries.
func List[T any](v Value, limit int, read func(Value) T) (list []T) {
	for i, raw := range v.entries("a list", limit) {
		list = append(list, read(v.entry(i, raw)))
	}
	return list
}

// Numbers is List for numbers. There may be millions, so only one at fault gets a path.
func Numbers[T ~float64](v Value, limit int) []T {
	list := make([]T, 0, min(limit, bytes.Count(v.raw, []byte{','})+1))
	for i, raw := range v.entries("a list of numbers", limit) {
		x, err := strconv.ParseFloat(string(raw), 64)
		if err != nil {
			x = v.entry(i, raw).Number()
		}
		list = append(list, T(x))
	}
	return list
}

// An Object is a value with keys, each of which must be asked for before Close.
type Object struct {
	Value
	unread map[string][]byte
}

// Object returns v as an object.
func (v Value) Object() Object {
	o := Object{v, map[string][]byte{}}
	if !v.is('{', "an object") {
		return o
	}
	var key []byte
	for raw := range v.members {
		if key == nil {
			key = raw
			continue
		}
		name := Value{key, v.path, v.fault}.Text()
		if o.unread[name] != nil {
			v.Fail("the key %.40q appears twice", name)
		} else if len(o.unread) == maxKeys {
			v.Fail("more than %d keys", maxKeys)
		}
		o.unread[name], key = raw, nil
	}
	return o
}

// Optional returns the value of a key, which is absent if the key is, or is null.
func (o Object) Optional(key string) Value {
	v := Value{o.unread[key], key, o.fault}
	delete(o.unread, key)
	if o.path != "" {
		v.path = o.path + "." + key
	}
	if string(v.raw) == "null" {
		v.raw = nil
	}
	return v
}

// Required returns the value of a key that must be there.
func (o Object) Required(key string) Value {
	v := o.Optional(key)
	if !v.Present() {
		v.Fail("is missing")
	}
	return v
}

// Close refuses the keys that nobody asked for: a misspelt one must not pass unseen.
func (o Object) Close() {
	if len(o.unread) > 0 {
		o.Fail("unknown key %.40q", slices.Min(slices.Collect(maps.Keys(o.unread))))
	}
}
