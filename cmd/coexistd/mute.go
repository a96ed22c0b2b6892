package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/coexistd/coexistd/internal/api"
)

type muteCommand struct{ daemonFlags }

func (c *muteCommand) Run(ctx context.Context, con *console) error {
	mute := func(ctx context.Context, client *api.Client) error {
		s, err := client.Mute(ctx)
		if err != nil {
			return err
		}
		fmt.Fprintln(con.out, `Muted: none of this daemon's nodes is transmitting. "coexistd unmute" lifts the mute.`)
		if s.Fleet != nil {
			con.warn(`the other hosts of zone %s are not muted; run "coexistd mute" for each`, s.Fleet.Zone)
		}
		return nil
	}

	// A stop errs towards silence: it goes to every daemon that it can mean.
	if started := c.startedWithConfig(ctx); len(started) > 0 {
		var errs []error
		for _, daemon := range started {
			errs = append(errs, c.talkLocally(ctx, daemon, mute))
		}
		return errors.Join(errs...)
	}
	err := c.talk(ctx, mute)
	if c.URL == "" && c.Config == "" && errors.Is(err, api.ErrNoDaemon) {
		if running := api.LocalDaemons(ctx, ""); len(running) == 1 {
			con.warn("no daemon answers at the default address, so this host's only one is asked; other commands need --config to find it")
			return c.talkLocally(ctx, running[0], mute)
		}
	}
	return err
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
