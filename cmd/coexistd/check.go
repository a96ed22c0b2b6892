package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon"
)

type configCommands struct {
	Init    initCommand    `cmd:"" help:"Write a commented starter config, with transmit off."`
	Check   checkCommand   `cmd:"" help:"Check a config and say what it would do. Opens no radio."`
	Journal journalCommand `cmd:"" help:"List past decisions, or print the problem behind one."`
}

type checkCommand struct {
	Config string `help:"The host's config." required:"" placeholder:"FILE"`
	Strict bool   `help:"Fail on warnings too."`
}

func (c *checkCommand) Run(con *console) error {
	cfg, err := config.Load(c.Config)
	if err != nil {
		return err
	}
	checked, err := daemon.Check(cfg)
	if err != nil {
		return errors.New(c.Config + ": " + strings.ReplaceAll(err.Error(), "\n", "\n"+c.Config+": "))
	}

	fmt.Fprintf(con.out, "%s is valid.\n\n", c.Config)
	if err := summarizeConfig(con.out, cfg, checked.Calibration); err != nil {
		return err
	}
	for _, warning := range checked.Warnings {
		con.warn("%s", warning)
	}
	if c.Strict && len(checked.Warnings) > 0 {
		return errors.New("there are warnings, and --strict is set")
	}
	return nil
}
