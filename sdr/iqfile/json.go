package iqfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
)

// maxKeys bounds the objects that are taken apart. Real ones have a few dozen.
const maxKeys = 1024

// An object is a JSON object whose members keep their order and their text, so
// that it can be edited without harm to what this package does not understand.
type object []member

type member struct {
	key   string
	value json.RawMessage
}

// notJSON matches strings too, so that what is inside them stays.
var notJSON = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|NaN|-?Infinity|\x{a0}`)

// parseDocument reads a whole file. Python's json module writes NaN, which JSON
// does not have, for a value that is not known; it is read as null. A no-break
// space, as in text pasted from a web page, is read as a space.
func parseDocument(text []byte) (object, error) {
	if !json.Valid(text) {
		text = notJSON.ReplaceAllFunc(text, func(match []byte) []byte {
			switch {
			case match[0] == '"':
				return match
			case string(match) == "\u00a0":
				return []byte(" ")
			}
			return []byte("null")
		})
		if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(text, new(json.RawMessage))); ok {
			return nil, fmt.Errorf("line %d: not valid JSON: %w", 1+bytes.Count(text[:syntax.Offset], []byte("\n")), syntax)
		}
	}
	return parseObject(text)
}

func parseObject(raw json.RawMessage) (o object, err error) {
	decoder := json.NewDecoder(bytes.NewReader(raw))
	if opening, _ := decoder.Token(); opening != json.Delim('{') {
		return nil, errors.New("expected a JSON object")
	}
	for decoder.More() {
		if len(o) == maxKeys {
			return nil, fmt.Errorf("more than the limit of %d keys", maxKeys)
		}
		key, err := decoder.Token()
		if err != nil {
			return nil, err
		}
		m := member{key: fmt.Sprint(key)}
		if err := decoder.Decode(&m.value); err != nil {
			return nil, err
		}
		if earlier := o.get(m.key); earlier != nil && !bytes.Equal(earlier, m.value) {
			return nil, fmt.Errorf("%.40q is given twice, with different values", m.key)
		}
		o = append(o, m)
	}
	return o, nil
}

// parseList reads a list of at most limit entries. An absent list is empty.
func parseList(raw json.RawMessage, limit int) (list []json.RawMessage, err error) {
	if raw == nil {
		return nil, nil
	}
	decoder := json.NewDecoder(bytes.NewReader(raw))
	if opening, _ := decoder.Token(); opening != json.Delim('[') {
		return nil, errors.New("expected a JSON list")
	}
	for decoder.More() {
		if len(list) == limit {
			return nil, fmt.Errorf("more than the limit of %d entries", limit)
		}
		var entry json.RawMessage
		if err := decoder.Decode(&entry); err != nil {
			return nil, err
		}
		list = append(list, entry)
	}
	return list, nil
}

// get returns nil for a member that is absent or null.
func (o object) get(key string) json.RawMessage {
	for _, m := range o {
		if m.key == key && string(m.value) != "null" {
			return m.value
		}
	}
	return nil
}

// with returns a copy of o in which key has the given value.
func (o object) with(key string, value json.RawMessage) object {
	at := slices.IndexFunc(o, func(m member) bool { return m.key == key })
	if at < 0 {
		at = len(o)
	}
	return slices.Insert(o.without(key), at, member{key, value})
}

// without returns a copy of o that lacks key.
func (o object) without(key string) object {
	return slices.DeleteFunc(slices.Clone(o), func(m member) bool { return m.key == key })
}

func (o object) text() json.RawMessage {
	members := make([]json.RawMessage, len(o))
	for i, m := range o {
		members[i] = slices.Concat(quote(m.key), []byte{':'}, m.value)
	}
	return join('{', members, '}')
}

func join(opening byte, entries []json.RawMessage, closing byte) json.RawMessage {
	text := []byte{opening}
	for i, entry := range entries {
		if i > 0 {
			text = append(text, ',')
		}
		text = append(text, entry...)
	}
	return append(text, closing)
}

func quote(s string) json.RawMessage {
	text, _ := json.Marshal(s) // a string cannot fail
	return text
}

func number(x float64) json.RawMessage { return strconv.AppendFloat(nil, x, 'f', -1, 64) }
