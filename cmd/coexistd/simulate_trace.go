package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/coexistd/coexistd/daemon"
	"github.com/coexistd/coexistd/internal/trace"
	"github.com/coexistd/coexistd/internal/trace/timeline"
)

type traceFlags struct {
	Trace     string        `placeholder:"FILE" help:"Write the links, primary users, detections and interference over time, as CSV."`
	Timeline  string        `placeholder:"FILE" help:"Draw the same, as PNG."`
	TraceStep time.Duration `placeholder:"TIME" default:"100ms" help:"The time that each row covers: 100ms, or another multiple of 10ms."`
	Force     bool          `help:"Replace output files that exist."`
}

// A traceRecorder takes the steps of a run to the files that were asked for.
type traceRecorder struct {
	traceFlags
	file    *os.File
	rows    *trace.Writer
	picture timeline.Timeline
	begun   bool
}

// record has a run traced. What is wrong with the files comes out now, and not after the work.
func (f traceFlags) record(run *daemon.Simulation) (r *traceRecorder, err error) {
	switch {
	case f.TraceStep <= 0:
		return nil, fmt.Errorf("--trace-step is %v, but must be above zero", f.TraceStep)
	case f.Timeline != "" && !strings.EqualFold(filepath.Ext(f.Timeline), ".png"):
		return nil, fmt.Errorf("--timeline draws a PNG, so its name must end in .png, unlike %s", f.Timeline)
	case f.Timeline != "" && filepath.Clean(f.Timeline) == filepath.Clean(f.Trace):
		return nil, fmt.Errorf("--trace and --timeline both name %s", f.Trace)
	}
	r = &traceRecorder{traceFlags: f}
	for _, path := range []string{f.Trace, f.Timeline} {
		if path == "" {
			continue
		}
		if _, err := os.Stat(filepath.Dir(path) + "/"); err != nil {
			return nil, fmt.Errorf("%s cannot be written: %w", path, err)
		}
		if info, err := os.Stat(path); err == nil && info.Size() > 0 && !f.Force {
			return nil, refuseToReplace(path)
		}
		run.Traced, run.TraceEvery = r.add, f.TraceStep
	}
	if f.Trace != "" {
		if r.file, err = os.OpenFile(f.Trace, os.O_WRONLY|os.O_CREATE, 0o644); err != nil {
			return nil, err
		}
		r.rows = trace.NewWriter(r.file)
	}
	return r, nil
}

func (r *traceRecorder) add(step daemon.TraceStep) {
	if r.file != nil {
		// An earlier trace is kept until there is something to replace it with.
		if !r.begun {
			_ = r.file.Truncate(0) // a pipe cannot be, and need not be
		}
		_ = r.rows.Write(step) // Flush reports it
	}
	if r.begun = true; r.Timeline != "" {
		r.picture.Add(step)
	}
}

func (r *traceRecorder) finish(s daemon.Summary) (err error) {
	if r.file != nil {
		err = errors.Join(r.rows.Flush(), r.file.Close())
	}
	if r.Timeline != "" && r.begun {
		err = errors.Join(err, r.picture.WritePNG(r.Timeline, fmt.Sprintf("%s: the %s policy, seed %d", s.Scenario, s.Policy, s.Seed)))
	}
	return err
}
