package main

import (
	"context"
	"fmt"

	"github.com/coexistd/coexistd/internal/api"
)

type reloadCommand struct{ daemonFlags }

func (c *reloadCommand) Run(ctx context.Context, con *console) error {
	return c.talk(ctx, func(ctx context.Context, client *api.Client) error {
		reloaded, err := client.Reload(ctx)
		if err != nil {
			return err
		}
		for _, warning := range reloaded.Warnings {
			con.warn("%s", warning)
		}
		fmt.Fprintln(con.out, "Reloaded: the new config is in force.")
		return nil
	})
}
