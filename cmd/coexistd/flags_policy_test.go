package main

import (
	"slices"
	"testing"
)

func TestACommandIsSplitWithoutAShell(t *testing.T) {
	for line, want := range map[string][]string{
		`  python3   mine.py `:     {"python3", "mine.py"},
		`run "a b"c '' "it's"`:     {"run", "a bc", "", "it's"},
		`run $HOME *.py; ls >out\`: {"run", "$HOME", "*.py;", "ls", `>out\`},
		` `:                        nil,
		`"" mine.py`:               nil,
		`run 'open`:                nil,
	} {
		if got, err := splitCommand(line); !slices.Equal(got, want) || (err != nil) != (want == nil) {
			t.Errorf("%s: %q, %v", line, got, err)
		}
	}
}
