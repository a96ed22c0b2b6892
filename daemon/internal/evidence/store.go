// Package evidence owns the samples that triggered detections: it keeps them as
// SigMF recordings in one folder, under a disk quota.
package evidence

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr/iqfile"
	"github.com/coexistd/coexistd/units"
)

const (
	// diskBlock is what a file's size is rounded up to when it is charged to the quota.
	diskBlock = 4096
	// metaRoom holds a clip's metadata twice, as it is while being replaced.
	metaRoom = 2 * diskBlock
	// maxClips keeps the folder quick to list, whatever the quota.
	maxClips = 10_000
)

// A Clip is the samples of one look, and what was made of them.
type Clip struct {
	Time    time.Time
	Node    string
	Channel string
	// Band is the part of the spectrum that was found occupied.
	Band   units.Band
	Rate   units.Hertz
	Center units.Hertz
	Block  iq.Block
	// Radio names the hardware and Comment gives the verdict. Both are optional.
	Radio   string
	Comment string
}

// A Store is a folder of clips. It is safe for concurrent use.
type Store struct {
	dir   string
	quota int64
	// write is writeClip, except where a test plays a full disk.
	write func(path string, clip Clip) error

	mu sync.Mutex
}

// NewStore makes the folder if need be. Clips of earlier runs count towards the
// quota, which is in bytes; other files do not, and are never touched.
func NewStore(dir string, quota int64) (*Store, error) {
	if least := int64(metaRoom + diskBlock); quota < least {
		return nil, fmt.Errorf("a quota of %d bytes holds no clip: it must be at least %d", quota, least)
	}
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, fmt.Errorf("making the folder for clips: %w", err)
	}
	return &Store{dir: dir, quota: quota, write: writeClip}, nil
}

// Save stores a clip, first deleting as many of the oldest as the quota demands.
// It waits for the disk, and does not keep clip.Block. A failure leaves no part
// of the clip behind, and the Store usable.
func (s *Store) Save(clip Clip) error {
	need := onDisk(int64(len(clip.Block.Data))) + metaRoom
	switch {
	case clip.Block.Len() == 0 || !(clip.Rate >= 1):
		return errors.New("the clip has no samples, or no sample rate")
	case need > s.quota:
		return fmt.Errorf("the clip needs %d bytes, more than the whole quota of %d", need, s.quota)
	}
	s.mu.Lock()
	defer s.mu.Unlock()

	// The folder is listed each time, as people take clips away while the daemon runs.
	held, err := list(s.dir)
	if err != nil {
		return err
	}
	path := filepath.Join(s.dir, clipName(held.nextSerial(), clip))
	if held, err = held.shrink(s.quota - need); err != nil {
		return err
	}
	err = s.write(path, clip)
	if len(held) > 0 && (errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT)) {
		// The disk filled before the quota did. Trade old clips for the new one, but no more.
		if _, err = held.shrink(held.size() - need); err == nil {
			err = s.write(path, clip)
		}
	}
	if err != nil {
		return fmt.Errorf("saving a clip: %w", err)
	}
	return nil
}

// writeClip cuts the texts short, so that the metadata fits one block.
func writeClip(path string, clip Clip) error {
	w, err := iqfile.Create(path, iqfile.Header{
		Format: clip.Block.Format, Rate: clip.Rate, Center: clip.Center, Time: clip.Time,
		Hardware:    fmt.Sprintf("%.100s", clip.Radio),
		Description: fmt.Sprintf("What node %.64s heard when it found channel %.64s occupied.", clip.Node, clip.Channel),
	})
	if err != nil {
		return err
	}
	err = errors.Join(w.Write(clip.Block), w.Annotate(iqfile.Annotation{
		Count: int64(clip.Block.Len()), Band: clip.Band,
		Label: "occupied", Comment: fmt.Sprintf("%.200s", clip.Comment), Generator: "coexistd",
	}))
	if err == nil {
		err = w.Close()
	}
	if err != nil {
		return errors.Join(err, w.Discard())
	}
	return nil
}

func onDisk(size int64) int64 { return (size + diskBlock - 1) / diskBlock * diskBlock }
