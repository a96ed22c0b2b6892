package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/coexistd/coexistd/internal/nearmiss"
)

// A mistake is one thing that is wrong with a file.
type mistake struct {
	line      int
	key, text string
}

// report makes one error of a file's mistakes, one to a line, in the form that
// editors jump to: "host.toml:12: transmit.max_power: ...".
func report(file string, mistakes []mistake) error {
	if len(mistakes) == 0 {
		return nil
	}
	slices.SortStableFunc(mistakes, func(a, b mistake) int { return cmp.Compare(a.line, b.line) })
	var lines []string
	if len(mistakes) > 1 {
		lines = append(lines, fmt.Sprintf("%s has %d mistakes:", file, len(mistakes)))
	}
	for _, m := range mistakes[:min(len(mistakes), maxMistakes)] {
		if m.key != "" {
			m.text = m.key + ": " + m.text
		}
		lines = append(lines, fmt.Sprintf("%s:%d: %s", file, m.line, m.text))
	}
	if rest := len(mistakes) - maxMistakes; rest > 0 {
		lines = append(lines, fmt.Sprintf("and %d more", rest))
	}
	return errors.New(strings.Join(lines, "\n"))
}

// unknown words a value that is none of the choices.
func unknown(what, word string, choices []string) error {
	text := fmt.Sprintf("unknown %s %s", what, quote(word))
	if guess, ok := nearmiss.Find(word, choices); ok {
		return fmt.Errorf("%s; did you mean %s?", text, quote(guess))
	}
	if len(choices) == 0 || len(choices) > 12 {
		return errors.New(text)
	}
	quoted := make([]string, len(choices))
	for i, choice := range choices {
		quoted[i] = quote(choice)
	}
	return fmt.Errorf("%s; use %s", text, strings.Join(quoted, " or "))
}

// quote shows a user's text safely, and briefly however long it is.
func quote(text string) string {
	if short := fmt.Sprintf("%.80s", text); short != text {
		return strconv.Quote(short) + "…"
	}
	return strconv.Quote(text)
}

// printable keeps terminal escapes out of a library's message.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return unicode.ReplacementChar
	}, fmt.Sprintf("%.200s", text))
}
