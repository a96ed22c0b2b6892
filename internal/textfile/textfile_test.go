package textfile

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const clean = "name = \"Büro 📡\"\n\nlimit = \"−55 dBm\"\n"

func TestEveryEncodingAndLineEndGivesTheCleanText(t *testing.T) {
	for name, e := range map[string]encoding.Encoding{
		"UTF-8":           unicode.UTF8,
		"UTF-8 marked":    unicode.UTF8BOM,
		"UTF-16LE":        unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE":        unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-16LE marked": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE marked": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-32LE marked": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"UTF-32BE marked": utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
			saved, err := e.NewEncoder().Bytes([]byte(strings.ReplaceAll(clean, "\n", end)))
			if err != nil {
				t.Fatal(err)
			}
			if got, err := Decode(saved); err != nil || string(got) != clean {
				t.Errorf("%s with %q: got %q, %v", name, end, got, err)
			}
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	for data, want := range map[string]string{
		"a = 1\r\nb = \"B\xfcro\"":    "line 2: byte 0xFC",
		"\x7fELF\x02\x01\x00\x00\x00": "binary",
		"\xff\xfea\x00b":              "UTF-16",
		"\xff\xfea\x00\x3d\xd8":       "UTF-16",
		"\xff\xfe\x3d\xd8a\x00":       "UTF-16",
		"\xff\xfe\x00\x00a\x00":       "UTF-32",
	} {
		if _, err := Decode([]byte(data)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Decode(%q) = %v, want %q", data, err, want)
		}
	}
}

func TestReadKeepsToTheLimit(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "a.toml")
	if err := os.WriteFile(path, bytes.Repeat([]byte("a"), 1025), 0o600); err != nil {
		t.Fatal(err)
	}
	if text, err := Read(path, 1025); err != nil || len(text) != 1025 {
		t.Errorf("at the limit: %d bytes, %v", len(text), err)
	}
	for path, want := range map[string]string{path: "limit of 1 KiB", "/dev/zero": "limit of 1 KiB", dir: "directory", path + "x": "no such file"} {
		if _, err := Read(path, 1024); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("Read(%s) = %v, want %q", path, err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{clean, "\xff\xfea\x00\r\x00", "\x00a\x00b", "\xef\xbb\xbf\r\n\x1a"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := Decode(data)
		if err == nil && (!utf8.Valid(text) || bytes.ContainsAny(text, "\r\x00") || bytes.HasPrefix(text, []byte("\ufeff"))) {
			t.Errorf("Decode(%q) = %q, which is not clean", data, text)
		}
	})
}
