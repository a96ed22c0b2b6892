package docs

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// A step is one mark of a page, with the block below it.
type step struct {
	line           int
	verb, argument string
	block          string
}

var markPattern = regexp.MustCompile(`^<!--\s*([a-z ]+?)\s*(?::\s*(.*?))?\s*-->$`)

// verbs says what argument each takes.
var verbs = map[string]*regexp.Regexp{
	"run": regexp.MustCompile(`^(|exit \d+|until .+)$`), "output": regexp.MustCompile(`^$`),
	"file": someText, "append": someText, "not run": someText, "do": someText,
}

var someText = regexp.MustCompile(`.`)

func parse(page string) (steps []step, err error) {
	var unmarked []int
	lines := strings.Split(page, "\n")
	for i, marked := 0, false; i < len(lines); i++ {
		text := strings.TrimSpace(lines[i])
		if strings.HasPrefix(text, "```") {
			length := slices.IndexFunc(lines[i+1:], func(line string) bool { return strings.TrimSpace(line) == "```" })
			if length < 0 {
				return nil, fmt.Errorf("line %d: the block does not end", i+1)
			}
			if indent, _, _ := strings.Cut(lines[i], "`"); marked {
				for _, line := range lines[i+1:][:length] {
					steps[len(steps)-1].block += strings.TrimPrefix(line, indent) + "\n"
				}
			} else if text == "```sh" || text == "```bash" {
				unmarked = append(unmarked, i+1)
			}
			i, marked = i+length+1, false
			continue
		}
		if marked {
			return nil, fmt.Errorf("line %d: no block follows the mark", i)
		}
		if mark := markPattern.FindStringSubmatch(text); mark != nil {
			if argument := verbs[mark[1]]; argument == nil || !argument.MatchString(mark[2]) {
				return nil, fmt.Errorf("line %d: %s is no mark; doc.go lists them", i+1, text)
			}
			steps, marked = append(steps, step{line: i + 1, verb: mark[1], argument: mark[2]}), mark[1] != "do"
		}
	}
	if steps != nil && unmarked != nil {
		return nil, fmt.Errorf(`the commands on lines %v have no mark, such as "run" or "not run"`, unmarked)
	}
	return steps, nil
}

// missingLine returns the first of the expected lines that the output lacks. Runs of spaces count as one.
func missingLine(output, expected string) (line string, missing bool) {
	squeeze := func(line string) string { return strings.Join(strings.Fields(line), " ") }
	rest := strings.Split(output, "\n")
	for line := range strings.Lines(expected) {
		if line = squeeze(line); line == "" || line == "..." {
			continue
		}
		pattern := regexp.MustCompile("^" + strings.ReplaceAll(regexp.QuoteMeta(line), `\.\.\.`, ".*") + "$")
		at := slices.IndexFunc(rest, func(printed string) bool { return pattern.MatchString(squeeze(printed)) })
		if at < 0 {
			return line, true
		}
		rest = rest[at+1:]
	}
	return "", false
}

func TestAPageThatIsWrongFails(t *testing.T) {
	for page, want := range map[string]string{
		"<!-- run -->\n~sh\nfalse\ntrue\n~":                                 "status 1, not 0",
		"<!-- run -->\n~sh\nfalse | cat\n~":                                 "status 1, not 0",
		"<!-- run: exit 1 -->\n~sh\nfalse\ntrue\n~":                         "status 0, not 1",
		"<!-- run: until up -->\n~sh\necho down\n~":                         `never printed "up"`,
		"<!-- run -->\n~sh\necho a; echo b\n~\n<!-- output -->\n~\nb\na\n~": `lacks the line "a"`,
		"<!-- run -->\n~sh\ntrue\n~\n~sh\ntrue\n~":                          "lines [5] have no mark",
		"<!-- rnu -->\n~sh\ntrue\n~":                                        "is no mark",
		"<!-- run -->\ntext":                                                "no block follows",

		"<!-- do: mkdir d; cd d -->\n<!-- file: f -->\n~\na  1\n~\n<!-- append: f -->\n~\nb 2\n~\n" +
			"<!-- run -->\n~sh\ncat ../d/f\n~\n<!-- output -->\n~\na 1\nb ...\n~": "<nil>",
	} {
		steps, err := parse(strings.ReplaceAll(page, "~", "```"))
		if err == nil {
			err = newReader(t).follow(steps)
		}
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v, want %s", page, err, want)
		}
	}
}
