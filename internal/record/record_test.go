package record

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/sim"
	"github.com/coexistd/coexistd/units"
)

// A rig is a simulated radio that remembers what it delivered, and a sink in memory.
type rig struct {
	sdr.Device
	clock clock.Virtual
	// before runs before each Read, and may fail it.
	before    func(r *rig) error
	reads     int
	delivered []byte

	room     int
	stored   []byte
	captures []int
	times    []time.Time
}

func (r *rig) Read(limit int) (iq.Block, error) {
	r.reads++
	if err := r.before(r); err != nil {
		return iq.Block{}, err
	}
	block, err := r.Device.Read(limit)
	r.delivered = append(r.delivered, block.Data...)
	return block, err
}

type sink struct{ *rig }

func (s sink) Capture(_ units.Hertz, at time.Time) error {
	s.captures, s.times = append(s.captures, len(s.stored)/iq.CS16.Size()), append(s.times, at)
	return nil
}

func (s sink) Write(block iq.Block) error {
	if s.room > 0 && len(s.stored) >= s.room {
		return syscall.ENOSPC
	}
	s.stored = append(s.stored, block.Data...)
	return nil
}

func (r *rig) record(ctx context.Context, t *testing.T, samples int64) (result Result, err error) {
	t.Helper()
	air, err := sim.NewAir(sim.Scene{Radios: []sim.Radio{{Name: "radio", Profile: sim.USRP}}}, &r.clock)
	if err == nil {
		r.Device, err = air.Open("radio", sdr.Settings{SampleRate: units.MHz})
	}
	if err != nil {
		t.Fatal(err)
	}
	job := Job{Center: 2437 * units.MHz, Samples: samples, Now: func() time.Time { return time.Unix(0, int64(r.clock.Now())) }}
	r.clock.Go(func() { result, err = Run(ctx, r, sink{r}, job) })
	r.clock.Run()
	if !bytes.HasPrefix(r.delivered, r.stored) || result.Samples != int64(len(r.stored)/iq.CS16.Size()) {
		t.Errorf("%+v: the %d bytes stored are not the first of those received", result, len(r.stored))
	}
	return result, errors.Join(err, r.Close())
}

func TestAGapStartsANewCaptureAndTheLengthIsExact(t *testing.T) {
	var beforeGap int
	r := &rig{before: func(r *rig) error {
		if r.reads == 10 {
			beforeGap = len(r.delivered) / iq.CS16.Size()
			r.clock.Sleep(time.Second)
		}
		return nil
	}}
	result, err := r.record(t.Context(), t, 300_001)
	if err != nil || result != (Result{Samples: 300_001, Gaps: 1}) || !slices.Equal(r.captures, []int{0, beforeGap}) {
		t.Fatalf("%+v, %v, with captures at %v", result, err, r.captures)
	}
	if gap := r.times[1].Sub(r.times[0]); gap < 900*time.Millisecond || gap > 1100*time.Millisecond {
		t.Errorf("the captures are %v apart", gap)
	}
}

func TestEveryEndKeepsWhatWasReceived(t *testing.T) {
	for _, cause := range []error{nil, sdr.ErrTimeout, sdr.ErrOverflow} {
		ctx, cancel := context.WithCancel(t.Context())
		r := &rig{before: func(r *rig) error {
			if r.reads < 10 {
				return nil
			} else if cause == nil {
				cancel()
			}
			return cause
		}}
		result, err := r.record(ctx, t, 0)
		cancel()
		if !errors.Is(err, cause) || result.Samples == 0 || len(r.stored) != len(r.delivered) {
			t.Errorf("%v: %+v, %v", cause, result, err)
		}
	}
}

func TestAFullDiskEndsAnEndlessRecording(t *testing.T) {
	r := &rig{room: 10_000, before: func(*rig) error { return nil }}
	if _, err := r.record(t.Context(), t, 0); !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("got %v", err)
	}
}
