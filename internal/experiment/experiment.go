// Package experiment owns the reproducible experiments: the figures of Lu,
// Huang, Lu and Fan, "Channel Capacity Optimization via Exploiting Multi-SU
// Coexistence in Cognitive Radio Networks", the time to detect a primary user, and
// the running of those in its subpackages. The same seed gives the same files.
package experiment

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/coexistd/coexistd/internal/experiment/roc"
)

const maxTrials = 100_000

// ErrExists is returned before any work is done, if an output file is in the way.
var ErrExists = errors.New("exists")

// Options says how to run experiments.
type Options struct {
	Dir  string
	Seed uint64
	// Trials is the number of random layouts behind each point of the paper's figures.
	Trials int
	// Replace allows files in Dir to be overwritten.
	Replace bool
	// Report gets the findings, and Progress a line for each step.
	Report, Progress io.Writer
}

type experiment struct {
	name  string
	files []string
	run   func(context.Context, Options) error
}

var experiments = []experiment{
	{"capacity", []string{"capacity.csv", "capacity.png"}, capacity},
	{"overhead", []string{"overhead.csv", "overhead.png"}, overhead},
	{"assumptions", []string{"assumptions.csv"}, assumptions},
	{"detection", []string{"detection.csv", "detection.png"}, detection},
	{"roc", []string{"roc.csv", "roc.png"}, func(ctx context.Context, o Options) error {
		return roc.Run(ctx, o.Dir, o.Seed, o.Progress)
	}},
}

// Run runs the named experiments, or all if none is named.
func Run(ctx context.Context, names []string, o Options) error {
	if o.Trials < 2 || o.Trials > maxTrials {
		return fmt.Errorf("%d trials: a confidence interval needs at least 2, and the limit is %d", o.Trials, maxTrials)
	}
	chosen, err := choose(names)
	if err != nil {
		return err
	}
	var paths []string
	for _, e := range chosen {
		for _, file := range e.files {
			path := filepath.Join(o.Dir, file)
			if _, err := os.Lstat(path); err == nil && !o.Replace {
				return fmt.Errorf("%s %w", path, ErrExists)
			}
			paths = append(paths, path)
		}
	}
	if err := os.MkdirAll(o.Dir, 0o755); err != nil {
		return err
	}
	for _, e := range chosen {
		if err := e.run(ctx, o); err != nil {
			return fmt.Errorf("%s: %w", e.name, err)
		}
	}
	_, err = fmt.Fprintln(o.Report, "Wrote", strings.Join(paths, ", "))
	return err
}

func choose(names []string) (chosen []experiment, err error) {
	var known []string
	for _, e := range experiments {
		if known = append(known, e.name); len(names) == 0 || slices.Contains(names, e.name) {
			chosen = append(chosen, e)
		}
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("unknown experiment %q: there are %s", name, strings.Join(known, ", "))
		}
	}
	return chosen, nil
}
