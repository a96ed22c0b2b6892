package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/google/renameio/v2"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon"
	"github.com/coexistd/coexistd/units"
)

type surveyCommand struct {
	Config   string `xor:"zone" required:"" placeholder:"FILE" help:"The coordinator's config. Stop its daemon, and any standby, first."`
	Scenario string `xor:"zone" required:"" placeholder:"FILE" help:"Survey a simulated scenario instead."`
	Rehearse string `xor:"zone" required:"" placeholder:"DIR" help:"Survey a testbed's folder on simulated air instead, while no primary user is on."`
	roomFlags
	Out   string        `short:"o" placeholder:"FILE" help:"Write the losses here, for losses.file, instead of to stdout."`
	Force bool          `help:"Replace the output file if it exists."`
	Wait  time.Duration `default:"3s" help:"How long the nodes are given to join."`
}

func (c *surveyCommand) Run(ctx context.Context, con *console) error {
	if c.roomFlags != (roomFlags{}) && c.Rehearse == "" {
		return errors.New("--room and --zone go with --rehearse")
	}
	if _, err := os.Stat(c.Out); err == nil && !c.Force {
		return refuseToReplace(c.Out)
	}
	result, err := c.survey(ctx, con)
	if err != nil {
		return err
	}
	for _, p := range result.Bounded {
		consequence := "its loss is at least the one written"
		if p.From == p.To {
			consequence = "a bound is not used as a link's own loss, so check its antennas or give its link_loss"
		}
		con.warn("%s to %s was too weak to measure: %s", p.From, p.To, consequence)
	}
	for _, p := range result.Clipped {
		con.warn("%s saturated %s at every power: lower that radio's rx_gain, and survey again", p.From, p.To)
	}
	if len(result.Losses) == len(result.Bounded) {
		return errors.New("the survey measured no path, so nothing is written: check the antennas, the cables, max_power and rx_gain")
	}
	if len(result.Estimated) > 0 {
		con.warn("losses to and from uncalibrated nodes are estimates: %s", strings.Join(result.Estimated, ", "))
	}

	var file bytes.Buffer
	if c.Config == "" {
		file.WriteString("# Measured on simulated air. These losses protect no real receiver.\n")
	}
	if err := config.WriteLosses(&file, result.Losses, result.Bounded...); err != nil {
		return err
	}
	if c.Out != "" {
		if err = renameio.WriteFile(c.Out, file.Bytes(), 0o644); err == nil {
			return nil
		}
		err = fmt.Errorf("the losses went to stdout instead: %w", err)
	}
	_, printErr := con.out.Write(file.Bytes())
	return errors.Join(err, printErr)
}

func (c *surveyCommand) survey(ctx context.Context, con *console) (daemon.SurveyResult, error) {
	survey := daemon.Survey{Wait: c.Wait, Log: con.log, Progress: func(link string, power units.DBm) {
		fmt.Fprintf(con.err, "sounding %s at %v\n", link, power)
	}}
	if c.Config != "" {
		cfg, err := config.Load(c.Config)
		if err != nil {
			return daemon.SurveyResult{}, err
		}
		return survey.Fleet(ctx, cfg)
	}
	scenario, err := c.simulated()
	if err != nil {
		return daemon.SurveyResult{}, err
	}
	survey.Log = simulationLog(con)
	return survey.Scenario(ctx, scenario)
}

func (c *surveyCommand) simulated() (*config.Scenario, error) {
	if c.Rehearse == "" {
		return config.LoadScenario(c.Scenario)
	}
	scenario, err := c.stage(c.Rehearse)
	if err == nil {
		scenario.Primaries = nil
	}
	return scenario, err
}
