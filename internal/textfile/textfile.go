// Package textfile owns the way from a file as people save it to text as
// parsers want it: UTF-8 with LF line ends and no byte-order mark, and from
// there to cells if it is a spreadsheet's.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"unicode/utf16"
	"unicode/utf8"
)

// Read returns the decoded text of a file of at most limit bytes. Its errors name the file.
func Read(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // only read
	if stat, err := file.Stat(); err == nil && stat.IsDir() {
		return nil, fmt.Errorf("%s is a directory, not a file", path)
	}
	text, err := ReadFrom(file, limit)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// ReadFrom is Read for a stream. It stops at the limit, so an endless stream is refused too.
func ReadFrom(r io.Reader, limit int64) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err != nil {
		return nil, err
	}
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("the file is larger than the limit of %s", size(limit))
	}
	return Decode(data)
}

// Decode accepts UTF-8, UTF-16 and UTF-32, with any line ends. Only UTF-32 needs
// a byte-order mark. Lines keep their numbers, and data is left as it is.
//
// A legacy code page is refused: the file does not say which one it is in.
func Decode(data []byte) ([]byte, error) {
	if bytes.HasPrefix(data, []byte("PK\x03\x04")) || bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")) {
		return nil, errors.New("this is a binary file, not text: a workbook or an archive; save a spreadsheet as CSV")
	}
	text, err := toUTF8(data)
	if err != nil {
		return nil, err
	}
	// Some tools put a mark before one that is already there.
	text = bytes.TrimLeft(text, "\ufeff")
	// DOS ends a file with Ctrl-Z.
	text = bytes.TrimSuffix(text, []byte{0x1a})
	// A CRLF file written in text mode on Windows ends its lines in CR CR LF.
	for _, end := range []string{"\r\r\n", "\r\n", "\r"} {
		text = bytes.ReplaceAll(text, []byte(end), []byte("\n"))
	}
	if bytes.IndexByte(text, 0) >= 0 {
		return nil, errors.New("this is a binary file, not text: it holds NUL bytes")
	}
	for i := 0; i < len(text); {
		r, width := utf8.DecodeRune(text[i:])
		if r == utf8.RuneError && width == 1 {
			return nil, fmt.Errorf("line %d: byte 0x%02X is not UTF-8, so the file is binary or in a legacy code page such as Windows-1252; save it as UTF-8",
				1+bytes.Count(text[:i], []byte("\n")), text[i])
		}
		i += width
	}
	return text, nil
}

func toUTF8(data []byte) ([]byte, error) {
	marked := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case marked("\xff\xfe\x00\x00"):
		return fromUTF32(data, binary.LittleEndian)
	case marked("\x00\x00\xfe\xff"):
		return fromUTF32(data, binary.BigEndian)
	case marked("\xff\xfe"), mostlyASCII(data, binary.LittleEndian):
		return fromUTF16(data, binary.LittleEndian)
	case marked("\xfe\xff"), mostlyASCII(data, binary.BigEndian):
		return fromUTF16(data, binary.BigEndian)
	}
	return data, nil
}

// mostlyASCII reports whether over half of data is ASCII text when read as
// UTF-16. UTF-8 text cannot pass, as it has no zero bytes.
func mostlyASCII(data []byte, order binary.ByteOrder) bool {
	count := 0
	for i := 0; i+1 < len(data); i += 2 {
		if unit := order.Uint16(data[i:]); unit >= '\t' && unit <= '~' {
			count++
		}
	}
	return count > len(data)/4
}

func fromUTF16(data []byte, order binary.ByteOrder) ([]byte, error) {
	broken := errors.New("the file starts as UTF-16 but is cut short or damaged; save it as UTF-8")
	if len(data)%2 != 0 {
		return nil, broken
	}
	text := make([]byte, 0, len(data)/2)
	for ; len(data) > 0; data = data[2:] {
		r := rune(order.Uint16(data))
		if utf16.IsSurrogate(r) {
			if data = data[2:]; len(data) == 0 {
				return nil, broken
			}
			if r = utf16.DecodeRune(r, rune(order.Uint16(data))); r == utf8.RuneError {
				return nil, broken
			}
		}
		text = utf8.AppendRune(text, r)
	}
	return text, nil
}

func fromUTF32(data []byte, order binary.ByteOrder) ([]byte, error) {
	text := make([]byte, 0, len(data)/4)
	for ; len(data) > 0; data = data[4:] {
		if len(data) < 4 || !utf8.ValidRune(rune(order.Uint32(data))) {
			return nil, errors.New("the file starts as UTF-32 but is cut short or damaged; save it as UTF-8")
		}
		text = utf8.AppendRune(text, rune(order.Uint32(data)))
	}
	return text, nil
}

func size(n int64) string {
	switch {
	case n >= 1<<20 && n%(1<<20) == 0:
		return fmt.Sprintf("%d MiB", n>>20)
	case n >= 1<<10 && n%(1<<10) == 0:
		return fmt.Sprintf("%d KiB", n>>10)
	}
	return fmt.Sprintf("%d bytes", n)
}
