package daemon

import (
	"path/filepath"
	"time"

	"github.com/coexistd/coexistd/internal/config"
	"github.com/coexistd/coexistd/internal/daemon/journal"
	"github.com/coexistd/coexistd/internal/daemon/node"
	"github.com/coexistd/coexistd/internal/daemon/status"
	"github.com/coexistd/coexistd/internal/evidence"
)

// evidenceQueue is how many detections may wait for the disk. More are not saved.
const evidenceQueue = 4

// openStorage connects what is kept on disk, and returns what closes it. A disk
// that fails costs records, and never stops or delays the radio.
func (d *daemon) openStorage(cfg *config.Config) (closeAll func()) {
	marker := muteMarker(cfg.Storage.Dir)
	d.front.marker = &marker
	if d.front.muted.Store(marker.exists()); d.front.muted.Load() {
		d.Log.Warn(`the operator's mute is set: nothing is transmitted until "coexistd unmute"`, "marker", marker.path())
	}
	closeJournal, closeEvidence := d.openJournal(cfg.Storage), d.openEvidence(cfg)
	return func() {
		closeJournal()
		closeEvidence()
	}
}

func (d *daemon) openJournal(storage config.Storage) (closeJournal func()) {
	if storage.JournalBytes == 0 {
		return func() {}
	}
	failed := func(err error) { d.front.fault(status.JournalFault, "the journal cannot be written", err) }
	j := journal.Open(storage.Dir, storage.JournalBytes, failed)
	d.front.observers = append(d.front.observers, j)
	return func() {
		if err := j.Close(); err != nil {
			failed(err)
		}
	}
}

func (d *daemon) openEvidence(cfg *config.Config) (closeEvidence func()) {
	if cfg.Storage.EvidenceBytes == 0 {
		return func() {}
	}
	failed := func(err error) { d.front.fault(status.EvidenceFault, "the IQ of a detection cannot be saved", err) }
	store, err := evidence.NewStore(filepath.Join(cfg.Storage.Dir, "evidence"), cfg.Storage.EvidenceBytes)
	if err != nil {
		failed(err)
		return func() {}
	}

	queue, stop, stopped := make(chan evidence.Clip, evidenceQueue), make(chan struct{}), make(chan struct{})
	d.events.detected = func(found node.Detection) {
		select {
		case queue <- evidence.Clip{
			Time: time.Now(), Node: cfg.Node.Name, Channel: found.Channel.Name, Band: found.Channel.Band,
			Rate: found.Rate, Center: found.Center, Block: found.Samples,
		}:
		default:
		}
	}
	go func() {
		defer close(stopped)
		for {
			select {
			case clip := <-queue:
				if err := store.Save(clip); err != nil {
					failed(err)
				}
			case <-stop:
				return
			}
		}
	}()
	return func() {
		close(stop)
		<-stopped
	}
}
