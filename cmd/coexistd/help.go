package main

import (
	"fmt"
	"runtime"
	"slices"

	"github.com/alecthomas/kong"

	"github.com/coexistd/coexistd/internal/version"
)

type helpCommands struct {
	Silence    silenceCommand    `cmd:"" group:"Radios:" help:"Stop a HackRF that a killed process has left transmitting."`
	Man        manCommand        `cmd:"" help:"Print the manual page, for \"man -l -\"."`
	Completion completionCommand `cmd:"" help:"Print the completion script for bash, zsh or fish."`
	Complete   completeCommand   `cmd:"" name:"__complete" hidden:"" help:"Answer a completion script."`
}

// versionFlag prints which build this is, whatever else the command line holds.
type versionFlag bool

func (versionFlag) BeforeReset(app *kong.Kong) error {
	_, err := fmt.Fprintf(app.Stdout, "coexistd %s (commit %s, %s, %s/%s)\n",
		version.String(), version.Revision(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	if err == nil {
		app.Exit(0)
	}
	return err
}

// visibleFlags leaves out the flags that the help does.
func visibleFlags(flags []*kong.Flag) []*kong.Flag {
	return slices.DeleteFunc(slices.Clone(flags), func(f *kong.Flag) bool { return f.Hidden })
}
