// Command coexistd is a cognitive radio daemon for SDR testbeds, and the tools
// that go with it. This package only parses flags, wires parts and prints.
package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/alecthomas/kong"

	"github.com/coexistd/coexistd/internal/lifecycle"
)

// cli is the command line. Each command has a Run method, which may ask for
// the context.Context that SIGINT and SIGTERM cancel, and for the *console.
type cli struct {
	daemonCommands  `group:"Running:"`
	controlCommands `group:"Controlling a daemon:"`
	configCommands  `group:"Setting up and looking back:"`
	fleetCommands   `group:"Setting up and looking back:"`
	deviceCommands  `group:"Radios:"`
	radioCommands   `group:"Radios:"`
	senseCommands   `group:"Offline tools:"`
	solverCommands  `group:"Offline tools:"`
	compareCommands `group:"Offline tools:"`
	helpCommands    `group:"Help:"`

	LogLevel slog.Level  `help:"Least level to log: debug, info, warn or error." default:"info" placeholder:"LEVEL" type:"level"`
	Version  versionFlag `help:"Print the version."`
}

// A console is where a command talks: data goes to out, logs and progress to err.
type console struct {
	in       io.Reader
	out, err io.Writer
	log      *slog.Logger
}

// exitGrace is how long a command has to end after SIGINT or SIGTERM. It leaves
// the daemon time to give up on its radio, and to stop its other parts.
const exitGrace = lifecycle.Patience + 3*time.Second

func main() {
	var commands cli
	parser := kong.Must(&commands, append(quantityFlags(),
		kong.Name("coexistd"),
		kong.Description("A cognitive radio daemon: senses primary users and keeps secondary links under an interference limit."),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, FlagsLast: true}),
	)...)
	args := os.Args[1:]
	if len(args) == 0 {
		args = []string{"--help"}
	}
	command, err := parser.Parse(args)
	parser.FatalIfErrorf(err)

	ctx, _ := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM) // for as long as the process lives
	command.BindTo(ctx, (*context.Context)(nil))
	log := slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: commands.LogLevel}))
	ended := make(chan error, 1)
	go func() { ended <- command.Run(&console{in: os.Stdin, out: os.Stdout, err: os.Stderr, log: log}) }()
	if err := await(ctx, ended); err != nil {
		// What holds the command up may be the reader of stderr.
		context.AfterFunc(ctx, func() { time.AfterFunc(time.Second, func() { os.Exit(1) }) })
		fmt.Fprintln(os.Stderr, "coexistd:", err)
		os.Exit(1)
	}
}

// await returns the command's result, unless that is overdue. A driver call cannot
// be interrupted, so one that hangs is left to the process's exit.
func await(signalled context.Context, ended <-chan error) error {
	select {
	case err := <-ended:
		return err
	case <-signalled.Done():
	}
	select {
	case err := <-ended:
		return err
	case <-time.After(exitGrace):
		return fmt.Errorf(`gave up %v after the signal, as happens when a driver does not answer; if the radio was transmitting, run "coexistd silence" or unplug it`, exitGrace)
	}
}
