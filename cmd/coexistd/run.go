package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon"
)

type daemonCommands struct {
	Demo     demoCommand     `cmd:"" help:"Watch links share simulated air with a primary user."`
	Run      runCommand      `cmd:"" help:"Run the daemon."`
	Simulate simulateCommand `cmd:"" help:"Run a scenario in virtual time, and fail if the referee objects."`
	Rehearse rehearseCommand `cmd:"" help:"Run a testbed's own configs together on simulated air, and fail if the referee objects."`
	Survey   surveyCommand   `cmd:"" help:"Measure the losses between a zone's nodes."`
}

type runCommand struct {
	Config string `required:"" placeholder:"FILE" help:"The config file. The reload command or SIGHUP reads it again."`
}

func (c *runCommand) Run(ctx context.Context, con *console) error {
	reload := make(chan os.Signal, 1)
	signal.Notify(reload, syscall.SIGHUP)
	// A log reader that goes away must not kill the process with the transmitter keyed.
	signal.Ignore(syscall.SIGPIPE)
	return daemon.Run(ctx, daemon.Options{
		Load:       func() (*config.Config, error) { return config.Load(c.Config) },
		Reload:     reload,
		ConfigFile: c.Config,
		Log:        con.log,
	})
}
