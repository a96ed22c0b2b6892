package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/api"
	"github.com/coexistd/coexistd/internal/textfile"
)

type controlCommands struct {
	Status statusCommand `cmd:"" help:"Show what a running daemon hears and transmits."`
	Mute   muteCommand   `cmd:"" help:"Stop one daemon's transmitters until unmute, across restarts."`
	Unmute unmuteCommand `cmd:"" help:"Lift the operator's mute."`
}

// passwordVariable exists because a password in a flag would show in the process list.
const passwordVariable = "COEXISTD_PASSWORD"

// daemonFlags say which daemon a command talks to.
type daemonFlags struct {
	URL          string        `help:"The daemon's address (default: http://127.0.0.1:9752)." xor:"daemon" placeholder:"URL"`
	Config       string        `help:"Talk to the daemon that runs on this host with this config." xor:"daemon" placeholder:"FILE"`
	User         string        `help:"Log in as this user, with the password in --password-file or COEXISTD_PASSWORD." placeholder:"NAME"`
	PasswordFile string        `help:"Read the password from this file." placeholder:"FILE"`
	CA           string        `name:"ca" help:"Verify the daemon with the certificates in this PEM file." placeholder:"FILE"`
	Cert         string        `help:"Present this client certificate." and:"certificate" placeholder:"FILE"`
	Key          string        `help:"The client certificate's key." and:"certificate" placeholder:"FILE"`
	Timeout      time.Duration `help:"Give up after this long." default:"5s"`
}

// talk gives ask a client, and a context that ends at the timeout.
func (f *daemonFlags) talk(ctx context.Context, ask func(context.Context, *api.Client) error) error {
	target, err := f.target()
	if err != nil {
		return err
	}
	client, err := api.NewClient(target)
	if err != nil {
		return err
	}
	defer client.Close()
	ctx, cancel := context.WithTimeout(ctx, f.Timeout)
	defer cancel()
	switch err := ask(ctx, client); {
	case errors.Is(err, api.ErrLogin):
		return fmt.Errorf("%w: give --user, and --password-file or %s", err, passwordVariable)
	case err != nil:
		return errors.New(forTerminal(err.Error()))
	}
	return nil
}

func (f *daemonFlags) target() (api.Target, error) {
	t := api.Target{
		URL: cmp.Or(f.URL, config.DefaultListen), User: f.User, Password: os.Getenv(passwordVariable),
		CAFile: f.CA, CertFile: f.Cert, KeyFile: f.Key,
	}
	if f.Timeout <= 0 {
		return t, errors.New("--timeout must be above zero")
	}
	if f.PasswordFile != "" {
		if f.User == "" {
			return t, errors.New("--password-file needs --user")
		}
		text, err := textfile.Read(f.PasswordFile, 4<<10)
		if err != nil {
			return t, fmt.Errorf("--password-file: %w", err)
		}
		t.Password = strings.TrimRight(string(text), "\r\n")
	}
	if f.Config != "" {
		cfg, err := config.Load(f.Config)
		if err == nil {
			err = t.Locate(cfg.HTTP)
		}
		if err != nil {
			return t, fmt.Errorf("%w\nthe daemon was not asked; --url works without a config", err)
		}
	}
	return t, nil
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
