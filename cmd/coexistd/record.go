package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"strings"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/record"
	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/iqfile"
	"github.com/coexistd/coexistd/units"
)

type recordCommand struct {
	radioFlags
	Name        string         `arg:"" help:"The recording's name: NAME.sigmf-meta and NAME.sigmf-data are written."`
	Center      units.Hertz    `help:"Where to tune (default: the config's first channel)." placeholder:"FREQ"`
	Duration    *time.Duration `help:"How long to record; 0 is until Ctrl-C (default: 1s)." placeholder:"TIME" xor:"length"`
	Samples     sampleCount    `help:"How many samples to record, such as 1e6." placeholder:"N" xor:"length"`
	Format      *iq.Format     `help:"Store cs8, cu8, cs16 or cf32 (default: what the radio delivers)." placeholder:"FORMAT" type:"format"`
	Description string         `help:"Text for the metadata." placeholder:"TEXT"`
	Force       bool           `help:"Replace a recording of that name."`
}

func (c *recordCommand) Run(ctx context.Context, con *console) (err error) {
	cfg, err := c.load()
	if err != nil {
		return err
	}
	if c.Center == 0 && len(cfg.Zone.Channels) == 0 {
		return errors.New("say where to tune, as in --center 2437MHz")
	}
	radio, err := openReceiver(cfg, con)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, radio.Close()) }()
	info := radio.Info()
	job, err := c.job(cfg, info)
	if err != nil {
		return err
	}
	// With --force, an old recording goes only once the radio has shown that it tunes.
	if err := errors.Join(radio.Listen(job.Center), radio.Rest()); err != nil {
		return err
	}
	w, err := iqfile.Create(c.Name, iqfile.Header{
		Format: *cmp.Or(c.Format, &info.Format), Rate: info.SampleRate, Center: job.Center, Time: time.Now(),
		Description: c.Description, Hardware: describeReceiver(info), Replace: c.Force,
	})
	if errors.Is(err, fs.ErrExist) {
		return refuseToReplace("a recording named " + c.Name)
	} else if err != nil {
		return err
	}

	bar := con.newSampleBar("Recording; Ctrl-C stops", cmp.Or(job.Samples, -1), false)
	job.Progress = bar.add
	result, err := record.Run(ctx, radio, w, job)
	bar.remove()
	if w.Samples() == 0 {
		return errors.Join(cmp.Or(err, errors.New("stopped before the first sample")), w.Discard())
	}
	err = errors.Join(err, w.Close())
	fmt.Fprintf(con.err, "Recorded %d samples (%.4g s) at %v around %v.\n", w.Samples(), float64(w.Samples())/float64(info.SampleRate), info.SampleRate, job.Center)
	if result.Gaps > 0 {
		con.warn("samples were lost in %d places, and a new capture starts after each; use a lower rate or a faster disk", result.Gaps)
	}
	return err
}

func (c *recordCommand) job(cfg *config.Config, info sdr.Info) (record.Job, error) {
	job := record.Job{Center: c.Center, Samples: int64(c.Samples), Now: time.Now}
	if job.Center == 0 {
		job.Center = cfg.Zone.Channels[0].Band.Center
	}
	duration := *cmp.Or(c.Duration, new(time.Second))
	if duration < 0 {
		return job, errors.New("--duration cannot be negative")
	}
	if job.Samples == 0 && duration > 0 {
		job.Samples = max(1, int64(math.Round(duration.Seconds()*float64(info.SampleRate))))
	}
	return job, nil
}

func describeReceiver(info sdr.Info) string {
	parts := []string{cmp.Or(info.Label, info.Driver)}
	if info.Serial != "" {
		parts = append(parts, "serial "+info.Serial)
	}
	if info.Driver != iqfile.Driver {
		parts = append(parts, "receive gain "+info.RXGain.String())
	}
	return strings.Join(parts, ", ")
}
