package iqfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"

	"github.com/coexistd/coexistd/units"
)

const (
	riffHeader  = 12
	chunkHeader = 8
	// maxChunk is the most that is believed of a chunk other than data.
	maxChunk = 64 << 20
	// maxJunk is how much may follow the last chunk and be padding or a tag
	// rather than samples that a stale size field left out.
	maxJunk = 4096
)

var (
	chunkName = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_ ]{3}`)
	// SDR Console writes XML into the auxi chunk, where others write a struct.
	xmlCenter = regexp.MustCompile(`RadioCenterFreq="(\d+)"`)
)

func isWAV(head []byte) bool {
	if len(head) < riffHeader || string(head[8:12]) != "WAVE" {
		return false
	}
	id := string(head[:4])
	return id == "RIFF" || id == "RIFX" || id == "RF64" || id == "BW64"
}

// A wavWalker goes through the chunks of a WAV file. It ignores the RIFF size and
// doubts the data size: recorders fill those in last, if they get that far, and
// past 4 GiB they wrap around.
type wavWalker struct {
	rec   *recording
	from  *cursor
	size  int64
	order binary.ByteOrder

	encoding     encoding
	rate, center units.Hertz
	longSize     int64 // of the data chunk, from RF64's ds64 chunk
	// lastData is the stated size of the chunk just passed if that was data, or else -1.
	lastData int64
}

func (rec *recording) walkWAV(in input) (*wavWalker, error) {
	from, err := in.open()
	if err != nil {
		return nil, err
	}
	w := &wavWalker{rec: rec, from: from, size: in.size, order: binary.LittleEndian, lastData: -1}
	if id, _ := from.peek(4); string(id) == "RIFX" {
		w.order = binary.BigEndian
	}
	return w, nil
}

func (rec *recording) openWAV(in input) error {
	w, err := rec.walkWAV(in)
	if err != nil {
		return err
	}
	first, err := w.next()
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("there is no WAV data chunk, so %w", ErrEmpty)
	} else if err != nil {
		return err
	}
	rec.bytes, rec.rewinds = unknown, in.rewinds
	if in.size != unknown {
		if err := rec.measureWAV(w, first); err != nil {
			return err
		}
	}
	if w.encoding == (encoding{}) {
		return errors.New("there is no WAV fmt chunk before the samples")
	}
	rec.encoding = w.encoding
	rec.info = Info{Container: "wav", Rate: w.rate, Captures: []Capture{{Center: w.center}}}
	rec.stream = func() (io.Reader, error) {
		if !in.rewinds {
			return &runReader{from: w.from, next: w.next, left: first}, nil
		}
		again, err := rec.walkWAV(in)
		if err != nil {
			return nil, err
		}
		return &runReader{from: again.from, next: again.next}, nil
	}
	return nil
}

// measureWAV walks on from the first run to the end, which gives the length and
// finds the chunks that follow the samples.
func (rec *recording) measureWAV(w *wavWalker, run int64) (err error) {
	rec.bytes, rec.header = 0, w.from.position
	for err == nil {
		start := w.from.position
		if start != rec.header+rec.bytes {
			rec.dataPath = "" // the samples are not in one piece
		}
		if err := w.from.skip(run); err != nil {
			return err
		}
		rec.bytes += w.from.position - start
		run, err = w.next()
	}
	rec.trailer = w.size - rec.header - rec.bytes
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// next moves to the next run of samples and returns its length.
func (w *wavWalker) next() (int64, error) {
	for {
		ahead, err := w.from.peek(maxJunk)
		if err != nil {
			return 0, err
		}
		switch {
		case len(ahead) == 0:
			return 0, io.EOF
		case isWAV(ahead): // at the start, and where files were joined with cat
			err = w.from.skip(riffHeader)
		case w.isChunk(ahead):
			id, size := string(ahead[:4]), int64(w.order.Uint32(ahead[4:]))
			if id == "data" {
				return w.enterData(size)
			}
			w.lastData = -1
			if err = w.readChunk(id, ahead[chunkHeader:min(int64(len(ahead)), chunkHeader+size)]); err == nil {
				err = w.from.skip(chunkHeader + size)
			}
		case w.from.position%2 == 1 && w.isChunk(ahead[1:]):
			err = w.from.skip(1) // the pad after an odd size, which some writers leave out
		case w.lastData == 0, w.lastData > 0 && len(ahead) == maxJunk && !bytes.HasPrefix(ahead, []byte("ID3")):
			w.rec.warn("the WAV header understates the length: reading samples to the end of the file")
			return toEnd, nil
		default:
			if len(ahead) > 1 {
				w.rec.warn("what follows byte %d is not a WAV chunk and is ignored", w.from.position)
			}
			return 0, io.EOF
		}
		if err != nil {
			return 0, err
		}
	}
}

// isChunk tells a chunk's header from samples that stand where one should be.
func (w *wavWalker) isChunk(ahead []byte) bool {
	if len(ahead) < chunkHeader || !chunkName.Match(ahead[:4]) {
		return false
	}
	size := int64(w.order.Uint32(ahead[4:]))
	return string(ahead[:4]) == "data" || size <= maxChunk && (w.size == unknown || w.from.position+chunkHeader+size <= w.size)
}

func (w *wavWalker) enterData(size int64) (int64, error) {
	if size == math.MaxUint32 {
		// The size is in ds64, or was not known because the file went into a pipe.
		size, w.longSize = w.longSize, 0
	} else if w.size != unknown && w.from.position+chunkHeader+size > w.size {
		w.rec.warn("the WAV header overstates the length: the file is cut short, or was never finished")
	}
	w.lastData = size
	return size, w.from.skip(chunkHeader)
}

// readChunk takes what is of use from the start of a chunk's body.
func (w *wavWalker) readChunk(id string, body []byte) error {
	switch {
	case id == "fmt ":
		return w.readFormat(body)
	case id == "ds64" && len(body) >= 16:
		w.longSize = int64(min(w.order.Uint64(body[8:]), toEnd))
	case id == "auxi" && w.center == 0:
		text := bytes.ReplaceAll(body, []byte{0}, nil)
		if parts := xmlCenter.FindSubmatch(text); parts != nil {
			w.center = hertzInName(string(parts[1]))
		} else if len(body) >= 36 && !bytes.Contains(text, []byte("<?xml")) {
			// SpectraVue's layout, which HDSDR and SDRuno share: two 16-byte times come first.
			w.center = units.Hertz(w.order.Uint32(body[32:]))
		}
	}
	return nil
}

func (w *wavWalker) readFormat(body []byte) error {
	const pcm, ieeeFloat, extensible = 1, 3, 0xfffe
	if len(body) < 16 {
		return errors.New("the WAV fmt chunk is too short")
	}
	code, channels, rate := w.order.Uint16(body), w.order.Uint16(body[2:]), units.Hertz(w.order.Uint32(body[4:]))
	frame, bits := int(w.order.Uint16(body[12:])), int(w.order.Uint16(body[14:]))
	if code == extensible && len(body) >= 28 {
		code = uint16(w.order.Uint32(body[24:]))
	}
	// A component may be padded, as 24 bits in 32. Its bits are then the high ones.
	e := encoding{kind: signed, width: (bits + 7) / 8}
	if e.width == 3 && frame == 8 {
		e.width = 4
	}
	e.bigEndian = w.order == binary.BigEndian && e.width > 1
	switch {
	case channels != 2:
		return fmt.Errorf("the WAV file has %d channel(s), but I and Q need two: is it audio?", channels)
	case code == ieeeFloat && (bits == 32 || bits == 64):
		e.kind = float
	case code != pcm || e.width < 1 || e.width > 4:
		return fmt.Errorf("WAV format %#x with %d bits is not supported: use PCM of 8 to 32 bits, or floats", code, bits)
	case e.width == 1:
		e.kind = unsigned
	}
	if w.encoding != (encoding{}) && (e != w.encoding || rate != w.rate) {
		return fmt.Errorf("the WAV format changes at byte %d, from %v at %v to %v at %v", w.from.position, w.encoding, w.rate, e, rate)
	}
	w.encoding, w.rate = e, rate
	return nil
}
