package standin

// #include "src/air.h"
import "C"

import (
	"errors"
	"io"
	"os"
	"time"
	"unsafe"

	"github.com/coexistd/coexistd/units"
)

// A radiationLog works out what reached the air. The radio records samples when
// they are queued, but they leave with the tuning and gain of a later moment,
// unless a stop comes first.
type radiationLog struct {
	file      *os.File
	offset    int64
	fullScale units.DBm

	setting  C.struct_record
	queued   []C.struct_record
	radiated Emissions
}

func recordBytes(records []C.struct_record) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(&records[0])), len(records)*C.sizeof_struct_record)
}

func (l *radiationLog) cut(at time.Duration) error {
	_, err := l.file.Write(recordBytes([]C.struct_record{{kind: C.RECORD_CUT, start_ns: C.int64_t(at)}}))
	return err
}

// catchUp reads the new records, and radiates what was due by now.
func (l *radiationLog) catchUp() error {
	now := Now()
	records := make([]C.struct_record, 1024)
	for {
		n, err := l.file.ReadAt(recordBytes(records), l.offset)
		for _, record := range records[:n/C.sizeof_struct_record] {
			l.apply(record)
			l.offset += C.sizeof_struct_record
		}
		if errors.Is(err, io.EOF) {
			l.advance(C.int64_t(now))
			return nil
		}
		if err != nil {
			return err
		}
	}
}

func (l *radiationLog) apply(record C.struct_record) {
	switch record.kind {
	case C.RECORD_SAMPLES:
		l.queued = append(l.queued, record)
	case C.RECORD_SETTING:
		l.advance(record.start_ns)
		l.setting = record
	case C.RECORD_CUT:
		l.advance(record.start_ns)
		l.queued = nil
	}
}

// advance radiates the queued samples up to a moment, with the present setting.
func (l *radiationLog) advance(to C.int64_t) {
	for len(l.queued) > 0 && l.queued[0].start_ns < to {
		next := &l.queued[0]
		end := min(next.end_ns, to)
		if l.setting.center_hz != 0 {
			level, gain := units.FromMeanSquare(float64(next.mean_square)), units.Decibel(l.setting.gain_db)
			l.radiated = append(l.radiated, Emission{
				Start: time.Duration(next.start_ns), End: time.Duration(end),
				Center: units.Hertz(l.setting.center_hz), Gain: gain, Amp: l.setting.amp != 0,
				Level: level, Power: level.DBm(l.fullScale).Add(gain),
			})
		}
		if next.start_ns = end; end == next.end_ns {
			l.queued = l.queued[1:]
		}
	}
}

// Emissions returns all that the radio has radiated so far.
func (r *Radio) Emissions() Emissions {
	r.mu.Lock()
	defer r.mu.Unlock()
	if err := r.log.catchUp(); err != nil {
		r.t.Errorf("read the stand-in's log: %v", err)
	}
	n := len(r.log.radiated)
	return r.log.radiated[:n:n]
}
