package iqfile

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/coexistd/coexistd/internal/textfile"
)

const (
	unpackIt  = "unpack it first"
	convertIt = "save its samples as raw I/Q, SigMF or WAV"
	wrongFile = "name a recording"
)

// signatures are of files that are met where recordings are, and that would
// read as noise. Each is four bytes or more, which samples match by chance once in 2³².
var signatures = []struct {
	offset             int
	mark, what, advice string
}{
	{0, "version https://git-lfs", "a Git LFS pointer", "run git lfs pull"},
	{0, "/annex/objects/", "a git-annex pointer", "run git annex get"},
	{0, "7z\xbc\xaf\x27\x1c", "a 7-Zip archive", unpackIt},
	{0, "Rar!\x1a\x07", "a RAR archive", unpackIt},
	{0, "\x04\x22\x4d\x18", "LZ4 data", unpackIt},
	{0, "LZIP\x01", "lzip data", unpackIt},
	{0, "\x89LZO\x00", "lzop data", unpackIt},
	{0, "\x5d\x00\x00\x80\x00\xff\xff", "LZMA data", unpackIt},
	{0, "RTL0\x00\x00\x00", "a stream from rtl_tcp, which opens with a header", "cut off its first 12 bytes, as with tail -c +13"},
	{0, "\x93NUMPY", "a NumPy array (.npy)", `write it out with astype("complex64").tofile("x.cf32")`},
	{0, "MATLAB ", "a MATLAB file", convertIt},
	{0, "\x89HDF\r\n", "an HDF5 file", convertIt},
	{0, "ZIQ_", "SatDump's ZIQ", convertIt},
	{0, "ZIQ2", "SatDump's ZIQ", convertIt},
	{0, "BLUEEEEI", "a Midas BLUE file", convertIt},
	{0, "BLUEIEEE", "a Midas BLUE file", convertIt},
	{0, "TDSm", "a LabVIEW TDMS file", convertIt},
	{0, "{TYPE:", "a Rohde & Schwarz waveform", convertIt},
	// A dictionary in GNU Radio's serial form starts with two pairs and a symbol.
	{0, "\x09\x07\x02\x00", "GNU Radio's metadata format, which has headers among its samples", "read it with a File Meta Source, and save it with a File Sink"},
	{0, "fLaC", "a FLAC file", "decode it to WAV"},
	{0, "OggS\x00", "an Ogg file", convertIt},
	{0, "riff\x2e\x91\xcf\x11", "a Wave64 file", convertIt},
	{0, ".snd", "a Sun audio file", convertIt},
	{0, "caff\x00\x01", "a Core Audio file", convertIt},
	{8, "AIFF", "an AIFF file", convertIt},
	{8, "AIFC", "an AIFF file", convertIt},
	{0, "\xd4\xc3\xb2\xa1", "a packet capture (pcap)", wrongFile},
	{0, "\x4d\x3c\xb2\xa1", "a packet capture (pcap)", wrongFile},
	{0, "\xa1\xb2\xc3\xd4", "a packet capture (pcap)", wrongFile},
	{8, "\x4d\x3c\x2b\x1a", "a packet capture (pcapng)", wrongFile},
	{0, "\x89PNG\r\n", "a PNG image", wrongFile},
	{6, "JFIF\x00", "a JPEG image", wrongFile},
	{6, "Exif\x00", "a JPEG image", wrongFile},
	{0, "%PDF-", "a PDF document", wrongFile},
	{0, "\x7fELF", "a program", wrongFile},
}

// checkBare refuses data that plainly does not start with samples.
func checkBare(head []byte) error {
	for _, s := range signatures {
		if hasAt(head, s.offset, s.mark) {
			return fmt.Errorf("this is %s, not samples: %s", s.what, s.advice)
		}
	}
	// These can be read, so they only come here if SigMF metadata takes them for bare samples.
	for what, is := range map[string]func([]byte) bool{"a WAV file": isWAV, "an SDRangel .sdriq file": isSDRIQ, "a tar file": isTar, "a zip file": isZip} {
		if is(head) {
			return fmt.Errorf("the dataset is %s, not the bare samples that its metadata describes: give it a name of its own, and read that", what)
		}
	}
	if text, ok := asText(head); ok {
		line, _, _ := strings.Cut(strings.TrimSpace(text), "\n")
		return fmt.Errorf("this is text, such as CSV or JSON, not binary samples: it starts %.40q", line)
	}
	if header := textHeader(head); header != nil {
		return fmt.Errorf("this starts with a header of text, %.40q, which is not samples: cut it off, or give its length as core:header_bytes in SigMF metadata", header)
	}
	return nil
}

// textHeader returns the words and figures that some recorders put before their samples.
// A slow carrier in 8 bits can stay printable for long, but not make both and then a break.
func textHeader(head []byte) []byte {
	const leastBytes = 20
	printable := func(r rune) bool { return r >= ' ' && r <= '~' || r == '\t' || r == '\r' || r == '\n' }
	end := bytes.IndexFunc(head, func(r rune) bool { return !printable(r) })
	if end < 0 {
		end = len(head)
	}
	text := head[:end]
	if end < leastBytes || !headerWord.Match(text) || !bytes.ContainsAny(text, "0123456789") || !headerEnd.Match(head[:min(len(head), end+2)]) {
		return nil
	}
	return text
}

var (
	headerWord = regexp.MustCompile(`[A-Za-z]{4}"?\s?[=:]|<\?xml`)
	headerEnd  = regexp.MustCompile(`[\n}>]|\x00\x00| {4}`)
	// encoded matches hexadecimal and Base64. Samples that reached both digits and letters would not skip what lies between.
	encoded = regexp.MustCompile(`^[0-9A-Za-z+/\r\n]{256,}$`)
)

// asText decodes the start of a file if it is text. Quiet 8-bit samples with a DC
// offset can all be printable too, but they do not fall into words or lines.
func asText(head []byte) (string, bool) {
	const leastBytes, leastKinds = 12, 4
	decoded, err := textfile.Decode(head)
	// The head may end within a character.
	for cut := 1; err != nil && cut < 4 && len(head) == headSize; cut++ {
		decoded, err = textfile.Decode(head[:headSize-cut])
	}
	// A legacy code page is ASCII, but for the odd µ or °.
	if ascii := bytes.ToValidUTF8(head, nil); err != nil && 20*len(ascii) > 19*len(head) {
		decoded, err = textfile.Decode(ascii)
	}
	if err != nil || len(decoded) < leastBytes {
		return "", false
	}
	// Small 16-bit samples decode as UTF-16, so that needs a line end.
	separators := " ,;\t\n"
	if bytes.IndexByte(head, 0) >= 0 {
		separators = "\n"
	}
	var alphanumeric, breaks int
	runes := []rune(string(decoded))
	for _, r := range runes {
		switch {
		case strings.ContainsRune(separators, r):
			breaks++
		case r <= unicode.MaxASCII && (unicode.IsLetter(r) || unicode.IsDigit(r)):
			alphanumeric++
		case !unicode.IsGraphic(r) && r != '\t':
			return "", false
		}
	}
	wordy := breaks >= 2 && 5*alphanumeric >= len(runes) ||
		encoded.Match(decoded) && bytes.ContainsAny(decoded, "0123456789") && bytes.ContainsFunc(decoded, unicode.IsLetter)
	slices.Sort(runes)
	return string(decoded), wordy && len(slices.Compact(runes)) >= leastKinds
}
