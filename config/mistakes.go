package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"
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

// nearest returns the choice that word is most likely a slip for, if any is.
func nearest(word string, choices []string) (string, bool) {
	if len(word) > 4*maxNameRunes {
		return "", false
	}
	word = strings.ToLower(word)
	best, least := "", len(word)+maxTextBytes
	for _, choice := range choices {
		lower := strings.ToLower(choice)
		distance := levenshtein.ComputeDistance(word, lower)
		// A part ("rate" for "sample_rate") is as good a hint as a typing error.
		part := min(len(word), len(lower)) >= 3 && (strings.Contains(lower, word) || strings.Contains(word, lower))
		near := distance <= max(2, len(word)/3) && distance < len(word)
		if (near || part) && distance < least {
			best, least = choice, distance
		}
	}
	return best, best != ""
}

// unknown words a value that is none of the choices.
func unknown(what, word string, choices []string) error {
	text := fmt.Sprintf("unknown %s %s", what, quote(word))
	if guess, ok := nearest(word, choices); ok {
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
