// Package nearmiss owns the guess at what a name that matches nothing was meant to be.
package nearmiss

import (
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/unicode/norm"
)

// maxBytes is far beyond any name, and bounds the work of comparing two.
const maxBytes = 240

// Fold returns what is left of a name without its case, spacing, hyphens and underscores.
func Fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.In(r, unicode.Pd, unicode.Pc, unicode.Cf) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKC.String(name))
}

// Twin returns the first choice that differs from word, but only in what Fold removes.
func Twin(word string, choices []string) (string, bool) {
	folded := Fold(word)
	if i := slices.IndexFunc(choices, func(choice string) bool { return choice != word && Fold(choice) == folded }); i >= 0 {
		return choices[i], true
	}
	return "", false
}

// Find returns the choice that word is most likely a slip for, if any is.
func Find(word string, choices []string) (string, bool) {
	if len(word) > maxBytes {
		return "", false
	}
	if twin, ok := Twin(word, choices); ok {
		return twin, true
	}
	word = strings.ToLower(word)
	best, least := "", math.MaxInt
	for _, choice := range choices {
		lower := strings.ToLower(choice)
		distance := levenshtein.ComputeDistance(word, lower)
		// A part ("rate" for "sample_rate") is as good a hint as a typing error.
		part := min(utf8.RuneCountInString(word), utf8.RuneCountInString(lower)) >= 3 && (strings.Contains(lower, word) || strings.Contains(word, lower))
		if (distance <= slips(word) || part) && distance < least {
			best, least = choice, distance
		}
	}
	return best, best != ""
}

// slips returns how many characters of a word may be typing errors. Where a character
// is a syllable or a whole word, a short name with another one is another name.
func slips(word string) int {
	length := utf8.RuneCountInString(word)
	if strings.ContainsFunc(word, func(r rune) bool {
		return unicode.In(r, unicode.Han, unicode.Hangul, unicode.Hiragana, unicode.Katakana)
	}) {
		return length / 5
	}
	return min(max(2, length/3), length-1)
}
