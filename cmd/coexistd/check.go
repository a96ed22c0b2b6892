package main

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon"
	"github.com/coexistd/coexistd/sdr/iqfile"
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
	if err := summarizeConfig(con.out, cfg, checked.Calibration, guesses(cfg)); err != nil {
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

// guesses says what the name of the config's recording supplies, if anything. A pipe is left alone.
func guesses(cfg *config.Config) string {
	radio, err := daemon.RadioOf(cfg, nil)
	if err != nil {
		return ""
	}
	path, recorded := cfg.Radio.Recording()
	if file, err := os.Stat(path); !recorded || err != nil || !file.Mode().IsRegular() {
		return ""
	}
	device, err := radio.Open(radio.Settings)
	if err != nil {
		return "" // this user may not read it
	}
	defer func() { _ = device.Close() }() // it was only read
	return describeGuesses(device.(iqfile.Replay).Recording())
}
