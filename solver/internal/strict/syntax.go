package strict

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Parse checks the syntax of a document and returns its top value.
func Parse(data []byte) Value {
	top := Value{fault: new(error)}
	if !utf8.Valid(data) {
		top.Fail("the text is not UTF-8")
		return top
	}
	if !json.Valid(data) {
		data = mend(data)
		var syntax *json.SyntaxError
		if len(bytes.TrimSpace(data)) == 0 {
			top.Fail("the text is empty")
		} else if err := json.Unmarshal(data, new(json.RawMessage)); errors.As(err, &syntax) {
			before := data[:max(0, syntax.Offset-1)]
			line := before[bytes.LastIndexByte(before, '\n')+1:]
			top.Fail("not JSON at line %d, column %d: %w", bytes.Count(before, []byte{'\n'})+1, utf8.RuneCount(line)+1, err)
		}
	}
	top.raw = bytes.TrimSpace(data)
	return top
}

// mendings undo what editors and web pages do to numbers. The words that Python
// writes for numbers that aren't finite become strings, so that they get as far
// as the field that refuses them.
var mendings = [][2]string{
	{"\u2212", "-"}, {"\u2013", "-"}, {"\u2010", "-"}, {"\u2011", "-"}, {"\uff0d", "-"},
	{"\u00a0", " "}, {"\u2009", " "}, {"\u202f", " "}, {"\ufeff", " "},
	{"NaN", `"NaN"`}, {"Infinity", `"Infinity"`}, {"-Infinity", `"-Infinity"`},
}

// mend applies the mendings outside strings: names stay as they were written.
func mend(data []byte) []byte {
	mended := make([]byte, 0, len(data))
	quoted := false
next:
	for i := 0; i < len(data); i++ {
		switch b := data[i]; {
		case b == '"':
			quoted = !quoted
		case quoted && b == '\\' && i+1 < len(data):
			mended = append(mended, b)
			i++
		case !quoted && (b >= utf8.RuneSelf || b == 'N' || b == 'I' || b == '-'):
			for _, m := range mendings {
				if bytes.HasPrefix(data[i:], []byte(m[0])) {
					mended = append(mended, m[1]...)
					i += len(m[0]) - 1
					continue next
				}
			}
		}
		mended = append(mended, data[i])
	}
	return mended
}

// excerpt is the start of a value, safe to print.
func excerpt(raw []byte) string {
	return fmt.Sprintf("%.24s", strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, string(raw[:min(len(raw), 100)])))
}
