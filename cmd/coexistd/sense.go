package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"time"

	"github.com/coexistd/coexistd/sdr/iqfile"
	"github.com/coexistd/coexistd/sensing/analysis"
	"github.com/coexistd/coexistd/units"
)

type senseCommands struct {
	Sense senseCommand `cmd:"" help:"Measure a recording, and say what kind each burst is."`
}

type senseCommand struct {
	Recording string `arg:"" help:"A SigMF, WAV, .sdriq or raw IQ file, compressed or not, or - for standard input."`

	Rate units.Hertz `help:"Sample rate, such as 20e6 or 20MHz, if the recording does not state it." placeholder:"RATE"`
	recordingFlags

	JSON        bool   `help:"Print one JSON object, with every burst."`
	Spectrogram string `help:"Draw a spectrogram with the bursts marked by kind." placeholder:"FILE.png"`
	Annotations string `help:"Write SigMF metadata with an annotation for each burst. Name the recording's own metadata to add to it." placeholder:"FILE.sigmf-meta"`
	Force       bool   `help:"Replace output files that exist."`
	Progress    bool   `help:"Show the progress bar even if standard error is not a terminal."`
}

func (c *senseCommand) Run(ctx context.Context, con *console) error {
	// A read from a pipe cannot be interrupted, so the work is left behind instead.
	done := make(chan error, 1)
	go func() { done <- c.sense(ctx, con) }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		select {
		case err := <-done:
			return err
		case <-time.After(time.Second):
			return errSenseInterrupted
		}
	}
}

var errSenseInterrupted = errors.New("interrupted before the end of the recording")

func (c *senseCommand) sense(ctx context.Context, con *console) error {
	// The heap is mostly samples, which cost the collector nothing, so it need not double between runs.
	defer debug.SetGCPercent(debug.SetGCPercent(20))
	reader, err := c.open(con)
	if err != nil {
		return err
	}
	defer func() { _ = reader.Close() }() // it was only read
	if err := c.checkOutputs(reader.Info()); err != nil {
		return err
	}
	result, err := c.measure(ctx, reader, con)
	if err != nil {
		return err
	}
	report := newSenseReport(reader, result)
	for _, warning := range report.Warnings {
		con.warn("%s", warning)
	}
	// The figures come first, so that a full disk does not cost the whole run.
	if c.JSON {
		err = report.writeJSON(con.out, result.Bursts)
	} else {
		err = report.writeSummary(con.out, result.Bursts)
	}
	return errors.Join(err, c.writeSpectrogram(reader.Info(), result), c.writeAnnotations(reader, result, con))
}

func (c *senseCommand) open(con *console) (reader *iqfile.Reader, err error) {
	hints := iqfile.Hints{Datatype: c.Format, Rate: c.Rate, Center: c.Center, FullScale: float64(c.FullScale)}
	switch {
	case c.Recording != "-":
		reader, err = iqfile.Open(c.Recording, hints)
	case isTerminal(con.in):
		return nil, errors.New("standard input is a terminal: pipe samples in, or name a file")
	default:
		reader, err = iqfile.NewReader(con.in, hints)
	}
	switch {
	case errors.Is(err, iqfile.ErrUnknownRate):
		return nil, fmt.Errorf("%w; give it with --rate, such as --rate 20e6", err)
	case errors.Is(err, iqfile.ErrUnknownFormat):
		return nil, fmt.Errorf("%w; give it with --format", err)
	}
	return reader, err
}

func (c *senseCommand) measure(ctx context.Context, reader *iqfile.Reader, con *console) (analysis.Result, error) {
	analyzer, err := analysis.NewClassifying(reader.Info().Rate)
	if err != nil {
		return analysis.Result{}, err
	}
	bar := con.newSampleBar("Sensing", reader.Info().Samples, c.Progress)
	defer bar.remove()

	for ctx.Err() == nil {
		block, err := reader.Read(1 << 16)
		if errors.Is(err, io.EOF) {
			return analyzer.Finish()
		}
		if err == nil {
			err = analyzer.Add(block)
		}
		if err != nil {
			return analysis.Result{}, err
		}
		bar.add(block.Len())
	}
	return analysis.Result{}, errSenseInterrupted
}
