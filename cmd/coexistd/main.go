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

	"github.com/alecthomas/kong"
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
	helpCommands    `group:"Help:"`

	LogLevel slog.Level  `help:"Least level to log: debug, info, warn or error." default:"info" placeholder:"LEVEL"`
	Version  versionFlag `help:"Print the version."`
}

// A console is where a command talks: data goes to out, logs and progress to err.
type console struct {
	in       io.Reader
	out, err io.Writer
	log      *slog.Logger
}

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

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	command.BindTo(ctx, (*context.Context)(nil))
	log := slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: commands.LogLevel}))
	err = command.Run(&console{in: os.Stdin, out: os.Stdout, err: os.Stderr, log: log})
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "coexistd:", err)
		os.Exit(1)
	}
}
