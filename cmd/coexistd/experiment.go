package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/coexistd/coexistd/internal/experiment"
)

type experimentCommand struct {
	Names []string `arg:"" optional:"" name:"name" help:"capacity (Figure 3), overhead (Figure 4), assumptions, detection or roc. The default is all of them."`

	Out    string `help:"Folder for the plots and CSV files." default:"experiments" placeholder:"DIR"`
	Seed   uint64 `help:"Seed of the trials." default:"1" placeholder:"N"`
	Trials int    `help:"Random layouts for each point of the paper's figures. Detection takes a fifth as many onsets." default:"200" placeholder:"N"`
	Force  bool   `help:"Replace output files that exist."`
}

func (c *experimentCommand) Run(ctx context.Context, con *console) error {
	err := experiment.Run(ctx, c.Names, experiment.Options{
		Dir: c.Out, Seed: c.Seed, Trials: c.Trials, Replace: c.Force, Report: con.out, Progress: con.err,
	})
	switch {
	case errors.Is(err, experiment.ErrExists):
		return fmt.Errorf("%w: choose another folder with --out, or replace it with --force", err)
	case errors.Is(err, context.Canceled):
		return errors.New("interrupted; the experiments that had finished are written")
	}
	return err
}
