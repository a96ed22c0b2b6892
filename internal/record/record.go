// Package record owns the way from a radio's receiver to a SigMF recording.
package record

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/units"
)

const (
	// The queue between radio and disk rides out a disk's pauses: it holds 16
	// million samples, or 0.3 s of the fastest radio.
	chunkSamples = 1 << 16
	queueLength  = 256
	// maxOverflows is how many gaps in a row, with no sample between, end a recording.
	maxOverflows = 100
)

// A Sink stores samples. *iqfile.Writer is one.
type Sink interface {
	Capture(center units.Hertz, at time.Time) error
	Write(iq.Block) error
}

// A Job says what to record.
type Job struct {
	Center units.Hertz
	// Samples is the length. Zero records until the context is cancelled.
	Samples int64
	// Now tells the time of day.
	Now func() time.Time
	// Progress, if set, is told of the samples in each block that has been stored.
	Progress func(samples int)
}

// A Result says what was stored.
type Result struct {
	Samples int64
	// Gaps counts the places where the receiver lost samples. Each starts a new capture.
	Gaps int
}

// A chunk is a copy of a block on its way to the disk.
type chunk struct {
	iq.Block
	began time.Time // set if the chunk starts a capture
}

// Run records until the job is done, the radio fails, the sink fails or ctx is
// cancelled, which is no error. In each case it stores all that it can of what
// was received. The radio is used only from the calling goroutine.
func Run(ctx context.Context, radio sdr.Device, sink Sink, job Job) (Result, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	queue, spare := make(chan chunk, queueLength), make(chan []byte, queueLength+2)
	var result Result
	stored := make(chan error)
	go func() {
		var err error
		for c := range queue {
			if err == nil {
				if err = result.store(sink, c, job); err != nil {
					cancel()
				}
			}
			spare <- c.Data
		}
		stored <- err
	}()

	err := receive(ctx, radio, job, func(block iq.Block, began time.Time) {
		var buffer []byte
		select {
		case buffer = <-spare:
		default:
		}
		block.Data = append(buffer[:0], block.Data...)
		queue <- chunk{block, began}
	})
	close(queue)
	err = errors.Join(err, radio.Rest(), <-stored)
	return result, err
}

func (r *Result) store(sink Sink, c chunk, job Job) error {
	if !c.began.IsZero() {
		if err := sink.Capture(job.Center, c.began); err != nil {
			return err
		}
		if r.Samples > 0 {
			r.Gaps++
		}
	}
	if err := sink.Write(c.Block); err != nil {
		return err
	}
	r.Samples += int64(c.Len())
	if job.Progress != nil {
		job.Progress(c.Len())
	}
	return nil
}

func receive(ctx context.Context, radio sdr.Device, job Job, deliver func(block iq.Block, began time.Time)) error {
	if err := radio.Listen(job.Center); err != nil {
		return fmt.Errorf("tuning to %v: %w", job.Center, err)
	}
	info := radio.Info()
	var received int64
	for unbroken, overflows := false, 0; ctx.Err() == nil && (job.Samples == 0 || received < job.Samples); {
		limit := int64(chunkSamples)
		if job.Samples > 0 {
			limit = min(limit, job.Samples-received)
		}
		block, err := radio.Read(int(limit))
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case errors.Is(err, sdr.ErrOverflow) && overflows < maxOverflows:
			unbroken = false
			overflows++
			continue
		case err != nil:
			return fmt.Errorf("receiving: %w", err)
		}
		var began time.Time
		if !unbroken {
			// The samples were taken before they arrived, by at least the radio's block.
			began = job.Now().Add(-info.SampleRate.Duration(max(block.Len(), info.Timing.RXBlock)))
		}
		deliver(block, began)
		received, unbroken, overflows = received+int64(block.Len()), true, 0
	}
	return nil
}
