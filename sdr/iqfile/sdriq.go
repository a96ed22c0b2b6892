package iqfile

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"time"

	"github.com/coexistd/coexistd/units"
)

// An sdriqHeader starts a recording of SDRangel's. It has no signature but its checksum.
type sdriqHeader struct {
	Rate   uint32
	Center uint64
	Start  uint64
	Bits   uint32
	_      uint32
	CRC    uint32
}

const sdriqSize = 32

func parseSDRIQ(head []byte) (h sdriqHeader, ok bool) {
	_, err := binary.Decode(head, binary.LittleEndian, &h)
	return h, err == nil && h.CRC == crc32.ChecksumIEEE(head[:sdriqSize-4])
}

// isSDRIQ also knows a header whose checksum is wrong, so that it is not taken for samples.
func isSDRIQ(head []byte) bool {
	h, ok := parseSDRIQ(head)
	year := h.time().Year()
	return ok || (h.Bits == 16 || h.Bits == 24) && h.Rate > 0 && h.Center < uint64(maxHertz) && year >= 2015 && year < 2100
}

// time allows for older releases, which count seconds rather than milliseconds.
func (h sdriqHeader) time() time.Time {
	const longAgo, farOff = 1e11, 1e14 // in milliseconds, 1973 and 5138
	switch {
	case h.Start == 0 || h.Start > farOff:
		return time.Time{}
	case h.Start < longAgo:
		return time.Unix(int64(h.Start), 0).UTC()
	}
	return time.UnixMilli(int64(h.Start)).UTC()
}

func (rec *recording) openSDRIQ(in input, head []byte) error {
	h, sound := parseSDRIQ(head)
	if !sound {
		rec.warn("the checksum of the .sdriq header is wrong, so its rate and center may be too")
	}
	switch h.Bits {
	case 16:
		rec.encoding = encoding{kind: signed, width: 2}
	case 24:
		rec.encoding = encoding{kind: signed, width: 4, fullScale: 1 << 23}
	default:
		return fmt.Errorf("the .sdriq header states samples of %d bits, and SDRangel writes 16 or 24", h.Bits)
	}
	center := units.Hertz(h.Center)
	rec.info = Info{Container: "sdriq", Rate: units.Hertz(h.Rate), Captures: []Capture{{Center: center, Time: h.time()}}}
	rec.header, rec.rewinds = sdriqSize, in.rewinds
	if rec.bytes = in.size; in.size != unknown {
		rec.bytes -= sdriqSize
	}
	rec.stream = func() (io.Reader, error) {
		from, err := in.open()
		if err != nil {
			return nil, err
		}
		return from, from.skip(sdriqSize)
	}
	return checkCenter(center)
}
