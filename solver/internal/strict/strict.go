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
	"maps"
	"slices"
	"strconv"
)

// maxKeys is more than any object that we read has.
const maxKeys = 64

// A Value is a part of a document, and may be absent.
type Value struct {
	raw   json.RawMessage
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

// Text returns v as a string.
func (v Value) Text() (text string) {
	if v.is('"', "a string") {
		v.check(json.Unmarshal(v.raw, &text))
	}
	return text
}

func (v Value) check(err error) {
	if err != nil {
		v.Fail("%w", err)
	}
}

// members returns a decoder that stands just inside v's opening bracket.
func (v Value) members() *json.Decoder {
	decoder := json.NewDecoder(bytes.NewReader(v.raw))
	_, err := decoder.Token()
	v.check(err)
	return decoder
}

func (v Value) element(i int) Value {
	return Value{path: v.path + "[" + strconv.Itoa(i) + "]", fault: v.fault}
}

// List reads a list of at most limit entries.
func List[T any](v Value, limit int, read func(Value) T) (list []T) {
	if !v.is('[', "a list") {
		return nil
	}
	for decoder := v.members(); v.Present() && decoder.More(); {
		if len(list) == limit {
			v.Fail("more than the limit of %d entries", limit)
			break
		}
		entry := v.element(len(list))
		v.check(decoder.Decode(&entry.raw))
		list = append(list, read(entry))
	}
	return list
}

// Numbers is List for numbers, of which there may be millions in a document.
func Numbers[T ~float64](v Value, limit int) []T {
	if !v.is('[', "a list of numbers") {
		return nil
	}
	inside := v.raw[1 : len(v.raw)-1]
	list := make([]T, 0, min(limit, bytes.Count(inside, []byte{','})+1))
	for field := range bytes.SplitSeq(inside, []byte{','}) {
		x, err := strconv.ParseFloat(string(bytes.TrimSpace(field)), 64)
		if err != nil || len(list) == limit {
			// The list is empty or at fault; the slow way finds out where.
			return List(v, limit, func(entry Value) T { return T(entry.Number()) })
		}
		list = append(list, T(x))
	}
	return list
}

// An Object is a value with keys, each of which must be asked for before Close.
type Object struct {
	Value
	unread map[string]json.RawMessage
}

// Object returns v as an object.
func (v Value) Object() Object {
	o := Object{v, map[string]json.RawMessage{}}
	if !v.is('{', "an object") {
		return o
	}
	for decoder := v.members(); v.Present() && decoder.More(); {
		token, err := decoder.Token()
		v.check(err)
		key, _ := token.(string)
		if o.unread[key] != nil {
			v.Fail("the key %.40q appears twice", key)
		} else if len(o.unread) == maxKeys {
			v.Fail("more than %d keys", maxKeys)
		}
		var raw json.RawMessage
		v.check(decoder.Decode(&raw))
		o.unread[key] = raw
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
