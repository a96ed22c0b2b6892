package main

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

type completionCommand struct {
	Shell string `arg:"" enum:"bash,zsh,fish" help:"The shell. For bash, load it with: source <(coexistd completion bash)"`
}

func (c *completionCommand) Run(con *console) error {
	_, err := io.WriteString(con.out, completionScripts[c.Shell])
	return err
}

// completeCommand is what the scripts call at each Tab, so they hold no list that
// could go stale. It prints wantsFile, or else one "word<Tab>description" to a
// line. For a word such as --format=c, both are about the part after the "=".
type completeCommand struct {
	Words []string `arg:"" help:"The words after the program's name. The last is the one to complete."`
}

const wantsFile = ":file"

func (c *completeCommand) Run(parsed *kong.Context, con *console) error {
	for _, line := range complete(parsed.Model.Node, c.Words[:len(c.Words)-1], c.Words[len(c.Words)-1]) {
		if _, err := fmt.Fprintln(con.out, line); err != nil {
			return err
		}
	}
	return nil
}

func complete(node *kong.Node, before []string, word string) (lines []string) {
	var pending *kong.Flag // one that still lacks its value
	arguments := 0
	for _, w := range before {
		switch child := slices.IndexFunc(node.Children, func(n *kong.Node) bool { return n.Name == w }); {
		case pending != nil:
			pending = nil
		case len(w) > 1 && w[0] == '-':
			if flag := findFlag(node, w); flag != nil && !flag.IsBool() {
				pending = flag
			}
		case child >= 0:
			node = node.Children[child]
		default:
			arguments++
		}
	}
	if name, value, joined := strings.Cut(word, "="); pending == nil && joined {
		if flag := findFlag(node, name); flag != nil {
			pending, word = flag, value
		}
	}

	switch count := len(node.Positional); {
	case pending != nil:
		return completeValue(pending.Value, word)
	case strings.HasPrefix(word, "-"):
	case !node.Leaf():
		for _, child := range node.Children {
			if !child.Hidden && arguments == 0 {
				lines = append(lines, child.Name+"\t"+child.Help)
			}
		}
		return startingWith(word, lines)
	case arguments < count || count > 0 && node.Positional[count-1].IsCumulative():
		return completeValue(node.Positional[min(arguments, count-1)], word)
	}
	for _, flag := range slices.Concat(node.AllFlags(true)...) {
		lines = append(lines, "--"+flag.Name+"\t"+flag.Help)
	}
	return startingWith(word, lines)
}

func findFlag(node *kong.Node, word string) *kong.Flag {
	for _, flag := range slices.Concat(node.AllFlags(false)...) {
		if word == "--"+flag.Name || flag.Short != 0 && word == "-"+string(flag.Short) {
			return flag
		}
	}
	return nil
}

var pathPlaceholder = regexp.MustCompile(`^(FILE|DIR|CONFIG|PATH)`)

func completeValue(value *kong.Value, word string) []string {
	switch parser, hasKeywords := value.Mapper.(keywordParser); {
	case value.Enum != "":
		return startingWith(word, value.EnumSlice())
	case hasKeywords:
		return startingWith(word, slices.Clone(parser.keywords))
	case value.Flag == nil || pathPlaceholder.MatchString(value.Flag.PlaceHolder):
		return []string{wantsFile}
	}
	return nil
}

func startingWith(prefix string, lines []string) []string {
	return slices.DeleteFunc(lines, func(line string) bool { return !strings.HasPrefix(line, prefix) })
}
