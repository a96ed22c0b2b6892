package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon"
	"github.com/coexistd/coexistd/internal/calibrate"
	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/internal/selftest"
	"github.com/coexistd/coexistd/internal/soapyargs"
	"github.com/coexistd/coexistd/internal/version"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sensing"
	"github.com/coexistd/coexistd/units"
)

type selftestCommand struct {
	radioFlags
	Center   []units.Hertz `help:"A frequency to listen at; may be repeated (default: the config's channels, or two that the radio can reach)." placeholder:"FREQ" sep:"none" xor:"where"`
	Transmit bool          `help:"Also test the transmitter, on the config's first channel. The config must enable it, and you must confirm." xor:"where"`
	JSON     bool          `help:"Print JSON, for a bug report."`
}

func (c *selftestCommand) Run(ctx context.Context, con *console) error {
	ctx, stop := attended(ctx)
	defer stop()
	plan, err := c.plan(ctx, con)
	if err != nil {
		return err
	}
	report, err := selftest.Run(ctx, plan)
	if err != nil {
		return err
	}
	verdict := con.out
	if c.JSON {
		verdict = con.err
		err = printJSON(con.out, struct {
			Version string `json:"version"`
			*selftest.Report
		}{version.String(), report})
	} else {
		err = printChecks(con.out, report)
	}
	switch report.Verdict {
	case selftest.Fail:
		return errors.Join(err, errors.New("FAIL: do not rely on the daemon with this radio as it is set up; --json prints a report for a bug"))
	case selftest.Warn:
		fmt.Fprintln(verdict, "WARN: the daemon can use this radio, but see the notes; --json prints a report for a bug.")
	default:
		fmt.Fprintln(verdict, "PASS: the radio behaves as the daemon assumes, in all that was checked.")
	}
	return err
}

func (c *selftestCommand) plan(ctx context.Context, con *console) (plan selftest.Plan, err error) {
	cfg, err := c.load()
	if err != nil {
		return plan, err
	}
	if replays(cfg) {
		return plan, errRecordingIsNoRadio
	}
	if c.Rate == 0 && c.Config == "" && isRTLSDR(cfg.Radio.Device) {
		cfg.Radio.SampleRate = 2048 * units.KHz
	}
	radio, err := daemon.RadioOf(cfg, con.log)
	if err != nil {
		return plan, err
	}
	plan = selftest.Plan{
		Open: radio.Open, Settings: radio.Settings, Clock: clock.Real{}, Centers: c.Center, Patience: 30 * time.Second,
		NoiseCeiling: *cmp.Or(radio.Detector.NoiseCeiling, new(sensing.DefaultNoiseCeiling)),
	}
	if isTerminal(con.err) {
		plan.Progress = func(step string) { fmt.Fprintf(con.err, "Testing: %s\n", step) }
	}
	for _, ch := range cfg.Zone.Channels {
		if len(c.Center) == 0 && !slices.Contains(plan.Centers, ch.Band.Center) {
			plan.Centers = append(plan.Centers, ch.Band.Center)
		}
	}
	if c.Transmit {
		if plan.Transmit, err = c.permit(cfg); err == nil {
			plan.Transmit.Confirm = calibrate.NewTerminal(ctx, con.in, con.err).Confirm
		}
	}
	return plan, err
}

// permit takes the config's consent and limits.
func (c *selftestCommand) permit(cfg *config.Config) (tx *selftest.Transmit, err error) {
	switch {
	case c.Config == "":
		return nil, errors.New("--transmit needs a --config that enables transmitting")
	case !cfg.Transmit.Enabled || len(cfg.Zone.Channels) == 0:
		return nil, fmt.Errorf("%s does not enable transmitting", c.Config)
	}
	band, cal, table := cfg.Zone.Channels[0].Band, cfg.Calibration, new(sdr.Calibration)
	if cal.File != "" {
		if table, err = sdr.LoadCalibration(cal.File); err != nil {
			return nil, err
		}
	}
	return &selftest.Transmit{
		Band: band, Level: cfg.Transmit.Level, MaxPower: cfg.Transmit.MaxPower, Margin: cal.Margin,
		FullScale: func(gain units.Decibel) (units.DBm, bool) {
			if fullScale, ok := table.TXFullScale(band.Center, gain); ok || cal.TXFullScale == nil {
				return fullScale, ok
			}
			return cal.TXFullScale.Add(gain), true
		},
	}, nil
}

func printChecks(w io.Writer, report *selftest.Report) error {
	radio := report.Radio
	fmt.Fprintf(w, "%s (%s), %v, receive gain %v\n\n", forTerminal(radio.Label), forTerminal(radio.Driver), radio.SampleRate, radio.RXGain)
	table := newTable(w)
	fmt.Fprintln(table, "CHECK\tRESULT\tMEASURED\tASSUMED\tNOTE")
	for _, c := range report.Checks {
		name, measured, assumed := c.Name, "-", "-"
		if c.Center != 0 {
			name += fmt.Sprint(" at ", c.Center)
		}
		if f := c.Figure; f != nil {
			measured, assumed = fmt.Sprintf("%g %s", f.Measured, f.Unit), fmt.Sprintf("%g %s", f.Assumed, f.Unit)
		}
		fmt.Fprintf(table, "%s\t%v\t%s\t%s\t%s\n", name, c.Result, measured, assumed, forTerminal(c.Note))
	}
	fmt.Fprintln(table)
	return table.Flush()
}

// isRTLSDR recognises the one common radio that cannot do the default sample rate.
func isRTLSDR(device string) bool { return soapyargs.Parse(device).Driver() == "rtlsdr" }
