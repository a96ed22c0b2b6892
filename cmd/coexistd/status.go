package main

import (
	"bytes"
	"context"
	"encoding/json"

	"github.com/coexistd/coexistd/internal/api"
)

type controlCommands struct {
	Status statusCommand `cmd:"" help:"Show what a running daemon hears and transmits."`
	Mute   muteCommand   `cmd:"" help:"Stop one daemon's transmitters until unmute, across restarts."`
	Unmute unmuteCommand `cmd:"" help:"Lift the operator's mute."`
	Reload reloadCommand `cmd:"" help:"Make a daemon read its config again, and fail if it keeps the old one." set:"timeout=1m"`
}

type statusCommand struct {
	JSON bool `help:"Print the API's status object."`
	daemonFlags
}

func (c *statusCommand) Run(ctx context.Context, con *console) error {
	return c.talk(ctx, func(ctx context.Context, client *api.Client) error {
		s, text, err := client.Status(ctx)
		if err != nil {
			return err
		}
		if !c.JSON {
			return printStatus(con.out, s)
		}
		var indented bytes.Buffer
		if err := json.Indent(&indented, text, "", "  "); err != nil {
			return err
		}
		_, err = indented.WriteTo(con.out)
		return err
	})
}
