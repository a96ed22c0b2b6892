package config

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

// A value is a piece of a TOML document that remembers its line. Decoding into
// structs forgets lines, and most mistakes only come to light after decoding.
type value struct {
	// kind is Table and Array for those, however they were written.
	kind unstable.Kind
	line int
	// text is a string's content, or any other scalar as it was written.
	text   string
	items  []*value
	fields map[string]*value
}

// parseTree reads a document. It stops at the first mistake, because what
// follows bad syntax cannot be trusted.
func parseTree(data []byte) (*value, *mistake) {
	b := treeBuilder{data: data}
	for i, c := range data {
		if c == '\n' {
			b.lineEnds = append(b.lineEnds, i)
		}
	}
	root := newTable(1)
	current := root
	var parser unstable.Parser
	parser.Reset(data)
	for b.err == nil && parser.NextExpression() {
		if node := parser.Expression(); node.Kind == unstable.KeyValue {
			b.assign(current, node, 0)
		} else {
			current = b.open(root, node)
		}
	}
	if b.err != nil {
		return nil, b.err
	}
	// The parser knows only the grammar; the decoder enforces the rest of TOML.
	if err := toml.Unmarshal(data, new(struct{})); err != nil {
		return nil, b.syntax(err)
	}
	return root, nil
}

func newTable(line int) *value {
	return &value{kind: unstable.Table, line: line, fields: map[string]*value{}}
}

type treeBuilder struct {
	data     []byte
	lineEnds []int
	// header is the name of the table that is being filled.
	header string
	keys   int
	err    *mistake
}

func (b *treeBuilder) fail(line int, key, format string, args ...any) {
	if b.err == nil {
		b.err = &mistake{line: line, key: key, text: fmt.Sprintf(format, args...)}
	}
}

func (b *treeBuilder) lineOf(node *unstable.Node) int {
	before, _ := slices.BinarySearch(b.lineEnds, int(node.Raw.Offset))
	return before + 1
}

// descend follows a dotted key to the table that holds its last part.
func (b *treeBuilder) descend(from *value, prefix string, node *unstable.Node) (parent *value, key, path string, line int) {
	parent, path = from, prefix
	for parts, depth := node.Key(), 0; parts.Next(); depth++ {
		key, line = string(parts.Node().Data), b.lineOf(parts.Node())
		path = joinKey(path, key)
		if depth >= maxDepth || len(parent.fields) >= maxKeys && parent.fields[key] == nil {
			b.fail(line, path, "too many keys: a table may hold %d, nested %d deep", maxKeys, maxDepth)
		}
		if b.keys++; b.keys > maxKeysInAll {
			b.fail(line, path, "the file holds more than %d keys", maxKeysInAll)
		}
		if parts.IsLast() || b.err != nil {
			break
		}
		next := parent.fields[key]
		if next == nil {
			next = newTable(line)
			parent.fields[key] = next
		}
		if len(next.items) > 0 {
			next = next.items[len(next.items)-1]
		}
		if next.kind != unstable.Table {
			b.fail(line, path, "is not a table: it was set on line %d", next.line)
			break
		}
		parent = next
	}
	return parent, key, path, line
}

// open handles a [table] or [[table]] header, and returns the table.
func (b *treeBuilder) open(root *value, node *unstable.Node) *value {
	parent, key, path, line := b.descend(root, "", node)
	b.header = path
	old, fresh := parent.fields[key], newTable(line)
	switch repeats := node.Kind == unstable.ArrayTable; {
	case old == nil && repeats:
		parent.fields[key] = &value{kind: unstable.Array, line: line, items: []*value{fresh}}
	case old == nil:
		parent.fields[key] = fresh
	case repeats && old.kind == unstable.Array:
		old.items = append(old.items, fresh)
	case !repeats && old.kind == unstable.Table:
		return old
	case repeats && old.kind == unstable.Table:
		b.fail(line, path, "line %d already uses it as a single table; a [[%s]] must come before its parts", old.line, path)
	default:
		b.fail(line, path, "is already set on line %d", old.line)
	}
	return fresh
}

func (b *treeBuilder) assign(to *value, node *unstable.Node, depth int) {
	parent, key, path, line := b.descend(to, b.header, node)
	if old := parent.fields[key]; old != nil {
		b.fail(line, path, "is already set on line %d", old.line)
	}
	v := b.convert(node.Value(), path, line, depth)
	v.line = line
	parent.fields[key] = v
}

func (b *treeBuilder) convert(node *unstable.Node, path string, line, depth int) *value {
	if node.Raw.Length > 0 {
		line = b.lineOf(node)
	}
	v := &value{kind: node.Kind, line: line}
	if depth > maxDepth {
		b.fail(line, path, "is nested more than %d deep", maxDepth)
	}
	switch children := node.Children(); node.Kind {
	case unstable.InlineTable:
		v = newTable(line)
		outer := b.header
		b.header = path
		for b.err == nil && children.Next() {
			b.assign(v, children.Node(), depth+1)
		}
		b.header = outer
	case unstable.Array:
		for b.err == nil && children.Next() {
			v.items = append(v.items, b.convert(children.Node(), path, line, depth+1))
		}
		if len(v.items) > 0 {
			v.line = v.items[0].line
		}
	default:
		v.text = string(node.Data)
	}
	return v
}

var (
	assignmentPattern = regexp.MustCompile(`^[\s\p{Zs}]*([\w-]+)[\s\p{Zs}]*=\s*([^#]*)`)
	bareKeyPattern    = regexp.MustCompile(`^[\w-]{1,64}$`)
)

// syntax words a TOML error, with advice where the line shows a common slip.
func (b *treeBuilder) syntax(err error) *mistake {
	m := &mistake{line: 1, text: printable(strings.TrimPrefix(err.Error(), "toml: "))}
	if decoding, ok := errors.AsType[*toml.DecodeError](err); ok {
		m.line, _ = decoding.Position()
	}
	var source []byte
	number := 0
	for source = range bytes.Lines(b.data) {
		if number++; number == m.line {
			break
		}
	}
	parts := assignmentPattern.FindSubmatch(source)
	if parts == nil {
		m.text += ", in " + quote(string(bytes.TrimSpace(source)))
		return m
	}
	m.key = joinKey(b.header, string(parts[1]))
	beforeQuote, _, _ := bytes.Cut(source, []byte(`"`))
	switch written := string(bytes.TrimSpace(parts[2])); {
	case bytes.ContainsRune(beforeQuote, '\u00a0'):
		m.text = "the line has a no-break space, as text from a web page can: type its spaces again"
	case written == "":
		m.text = "the value is missing"
	case strings.ContainsAny(written, "“”„‘’"):
		m.text = `has typographic quotes: use straight ones (")`
	case strings.EqualFold(written, "true") || strings.EqualFold(written, "false"):
		m.text = "write " + strings.ToLower(written) + " in lower case"
	case !strings.ContainsAny(written, `"'[{`):
		m.text = fmt.Sprintf("%s is not a TOML value: text and quantities go in quotes, and numbers have a decimal point and a plain minus", quote(written))
	}
	return m
}

func joinKey(path, key string) string {
	if !bareKeyPattern.MatchString(key) {
		key = quote(key)
	}
	if path == "" {
		return key
	}
	return path + "." + key
}
