package main

import (
	"context"
	"fmt"

	"github.com/coexistd/coexistd/internal/api"
)

type muteCommand struct{ daemonFlags }

func (c *muteCommand) Run(ctx context.Context, con *console) error {
	return c.talk(ctx, func(ctx context.Context, client *api.Client) error {
		s, err := client.Mute(ctx)
		if err != nil {
			return err
		}
		fmt.Fprintln(con.out, `Muted: none of this daemon's nodes is transmitting. "coexistd unmute" lifts the mute.`)
		if s.Fleet != nil {
			con.warn(`the other hosts of zone %s are not muted; run "coexistd mute" for each`, s.Fleet.Zone)
		}
		return nil
	})
}

type unmuteCommand struct{ daemonFlags }

func (c *unmuteCommand) Run(ctx context.Context, con *console) error {
	return c.talk(ctx, func(ctx context.Context, client *api.Client) error {
		if err := client.Unmute(ctx); err != nil {
			return err
		}
		fmt.Fprintln(con.out, "Unmuted: this daemon's nodes transmit as their Grants allow.")
		return nil
	})
}
