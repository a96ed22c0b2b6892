package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon"
	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/internal/scan"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/iqfile"
	"github.com/coexistd/coexistd/units"
)

type scanCommand struct {
	radioFlags
	recordingFlags `group:"Recording"`

	From         *units.Hertz  `help:"Lower edge of the range (default: 2400 MHz)." placeholder:"FREQ" and:"range"`
	To           *units.Hertz  `help:"Upper edge of the range (default: 2483.5 MHz)." placeholder:"FREQ" and:"range"`
	ChannelWidth units.Hertz   `help:"Report on channels of this width, in place of the config's or Wi-Fi's." placeholder:"WIDTH"`
	Bin          units.Hertz   `help:"Widest bin of the spectrum." default:"100kHz"`
	Dwell        time.Duration `help:"Time at each tuning in a sweep." default:"10ms"`
	Duration     time.Duration `help:"How long to sweep; 0 is until Ctrl-C." default:"2s"`
	Interval     time.Duration `help:"Time that one CSV row averages." default:"1s"`
	Calibration  string        `help:"A table from \"coexistd calibrate\" (default: the config's)." placeholder:"FILE"`
	CSV          string        `help:"Write the spectrum as rtl_power does; - is standard output." placeholder:"FILE"`
	Force        bool          `help:"Replace the CSV file if it exists."`
	JSON         bool          `help:"Print the channels as JSON."`
}

func (c *scanCommand) Run(ctx context.Context, con *console) (err error) {
	if c.CSV == "-" && c.JSON {
		return errors.New("--json and --csv - cannot share standard output")
	}
	if c.Interval < scan.MinInterval || c.Duration < 0 {
		return fmt.Errorf("--interval must be at least %v, the resolution of the CSV's times, and --duration not negative", scan.MinInterval)
	}
	cfg, err := c.load()
	if err != nil {
		return err
	}
	if c.recordingFlags != (recordingFlags{}) && !replays(cfg) {
		return errors.New("--format, --center and --full-scale only describe a recording")
	}
	r := cfg.Radio
	r.Format, r.Center, r.FullScale = cmp.Or(c.Format, r.Format), cmp.Or(c.Center, r.Center), cmp.Or(float64(c.FullScale), r.FullScale)
	// A filter that suits the config's channels could be too narrow for the hops.
	cfg.Radio.Bandwidth = cmp.Or(c.Bandwidth, max(cfg.Radio.Bandwidth, 0.75*cfg.Radio.SampleRate))
	radio, err := openReceiver(cfg, con)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, radio.Close()) }()
	scanner, err := c.newScanner(cfg, radio, con)
	if err != nil {
		return err
	}
	if err = c.sweep(ctx, con, scanner); scanner.Report().Sweeps == 0 {
		return err
	}
	return errors.Join(err, c.print(con, scanner.Report()))
}

func (c *scanCommand) newScanner(cfg *config.Config, radio sdr.Device, con *console) (*scan.Scanner, error) {
	info := radio.Info()
	span, err := c.span(cfg, info)
	if err != nil {
		return nil, err
	}
	job := scan.Config{Range: span, Bin: c.Bin, Dwell: c.Dwell}
	covered := scan.Coverage{span}
	if replay, ok := radio.(iqfile.Replay); ok {
		for _, capture := range replay.Recording().Captures {
			if capture.Center != 0 {
				job.Recorded = append(job.Recorded, capture.Center)
			}
		}
		covered = scan.Cover(span, job.Recorded, info.SampleRate)
	}
	for _, ch := range cfg.Zone.Channels {
		switch channel := (scan.Channel{Name: ch.Name, Band: ch.Band, Limit: ch.Limit}); {
		case covered.Holds(channel):
			job.Channels = append(job.Channels, channel)
		case replays(cfg) && (c.From == nil || channel.Within(span)):
			con.warn("the recording does not cover all of channel %q, so it is left out", ch.Name)
		}
	}
	var errs [3]error
	if len(job.Channels) == 0 || c.ChannelWidth != 0 {
		job.Channels, errs[0] = covered.Tile(c.ChannelWidth)
	}
	var configured daemon.Radio
	configured, errs[1] = daemon.RadioOf(cfg, nil)
	job.Detector = configured.Detector
	job.Detector.SampleRate = info.SampleRate
	job.Calibration, errs[2] = c.calibration(cfg, info)
	if err := cmp.Or(errs[:]...); err != nil {
		return nil, err
	}
	return scan.New(radio, job)
}

// span returns the range. By default that is the 2.4 GHz band, unless a
// recording or the config's channels lie elsewhere.
func (c *scanCommand) span(cfg *config.Config, info sdr.Info) (units.Band, error) {
	low, high := scan.ISM.Low(), scan.ISM.High()
	elsewhere := func(ch config.Channel) bool { return !scan.Channel{Band: ch.Band}.Within(scan.ISM) }
	switch channels := cfg.Zone.Channels; {
	case replays(cfg) && info.Tuning.Width >= 1000*units.GHz:
		return units.Band{}, errors.New(`the recording does not say where it was tuned, so it cannot be swept: give --center`)
	case c.From != nil:
		low, high = *c.From, *c.To
	case replays(cfg):
		return info.Tuning, nil
	case slices.ContainsFunc(channels, elsewhere):
		low, high = channels[0].Band.Low(), channels[0].Band.High()
		for _, ch := range channels {
			low, high = min(low, ch.Band.Low()), max(high, ch.Band.High())
		}
	}
	span := units.Band{Center: (low + high) / 2, Width: high - low}
	if low >= high {
		return span, fmt.Errorf("--from %v must be below --to %v", low, high)
	}
	if replays(cfg) && !(scan.Channel{Band: span}).Within(info.Tuning) {
		return span, fmt.Errorf("the recording covers only %v to %v", info.Tuning.Low(), info.Tuning.High())
	}
	return span, nil
}

// calibration returns nil if the radio has none.
func (c *scanCommand) calibration(cfg *config.Config, info sdr.Info) (*sdr.Calibration, error) {
	// The config's figures are for its own radio, and its one point for its own gain.
	if c.Device != "" {
		cfg.Calibration = config.Calibration{}
	}
	switch path := cmp.Or(c.Calibration, cfg.Calibration.File); {
	case path != "":
		return sdr.LoadCalibration(path)
	case cfg.Calibration.RXFullScale != nil && !c.setsGain():
		return sdr.OnePoint(sdr.FullScale{RX: *cfg.Calibration.RXFullScale}), nil
	case cfg.Radio.Simulated():
		return sdr.OnePoint(info.Nominal), nil
	}
	return nil, nil
}

func (c *scanCommand) sweep(ctx context.Context, con *console, scanner *scan.Scanner) (err error) {
	csv := io.Discard
	if c.CSV == "-" {
		csv = con.out
	} else if c.CSV != "" {
		file, err := c.createCSV()
		if err != nil {
			return err
		}
		defer file.Close() //nolint:errcheck // unbuffered, and each write is checked
		csv = file
	}
	plan, start := scanner.Report(), time.Now()
	hops := "one hop"
	if plan.Hops > 1 {
		hops = fmt.Sprint(plan.Hops, " hops")
	}
	fmt.Fprintf(con.err, "Scanning %v to %v in %s, with bins of %v. Ctrl-C stops.\n", plan.Range.Low(), plan.Range.High(), hops, plan.Bin)
	return scanner.Run(ctx, clock.Real{}, c.Duration, c.Interval, func(row scan.Row) error {
		_, err := csv.Write(row.CSV(start))
		return err
	})
}

// createCSV writes in place, so that a heat map can be drawn while the scan goes on.
func (c *scanCommand) createCSV() (*os.File, error) {
	mode := os.O_EXCL
	if stat, err := os.Stat(c.CSV); c.Force || err == nil && !stat.Mode().IsRegular() {
		mode = os.O_TRUNC
	}
	file, err := os.OpenFile(c.CSV, os.O_WRONLY|os.O_CREATE|mode, 0o666)
	if errors.Is(err, fs.ErrExist) {
		err = refuseToReplace(c.CSV)
	}
	return file, err
}
