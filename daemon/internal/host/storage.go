package host

import (
	"context"
	"path/filepath"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/evidence"
	"github.com/coexistd/coexistd/daemon/internal/frontend"
	"github.com/coexistd/coexistd/daemon/internal/node"
	"github.com/coexistd/coexistd/internal/journal"
	"github.com/coexistd/coexistd/internal/lifecycle"
	"github.com/coexistd/coexistd/internal/status"
)

// evidenceQueue is how many detections may wait for the disk. More are not saved.
const evidenceQueue = 4

// openStorage connects what is kept on disk. A disk that fails costs records,
// and never stops or delays the radio.
func (d *daemon) openStorage(cfg *config.Config) {
	d.front.KeepMuteIn(frontend.MuteMarker(cfg.Storage.Dir))
	j := journal.New(cfg.Storage.Dir, cfg.Storage.JournalBytes, func(err error) {
		d.front.Fault(status.JournalFault, "the journal cannot be written", err)
	})
	d.front.Observe(j)
	d.parts.Start("the journal's disk", j)
	if cfg.Storage.EvidenceBytes > 0 {
		d.keepEvidence(cfg)
	}
}

func (d *daemon) keepEvidence(cfg *config.Config) {
	failed := func(err error) { d.front.Fault(status.EvidenceFault, "the IQ of a detection cannot be saved", err) }
	store, err := evidence.NewStore(filepath.Join(cfg.Storage.Dir, "evidence"), cfg.Storage.EvidenceBytes)
	if err != nil {
		failed(err)
		return
	}

	queue := make(chan evidence.Clip, evidenceQueue)
	d.hooks.Detected = func(found node.Detection) {
		select {
		case queue <- evidence.Clip{
			Time: time.Now(), Node: cfg.Node.Name, Channel: found.Channel.Name, Band: found.Channel.Band,
			Rate: found.Rate, Center: found.Center, Block: found.Samples,
		}:
		default:
		}
	}
	d.parts.Start("the disk for saved IQ", lifecycle.Func(func(ctx context.Context) error {
		for {
			select {
			case clip := <-queue:
				if err := store.Save(clip); err != nil {
					failed(err)
				}
			case <-ctx.Done():
				return nil
			}
		}
	}))
}
