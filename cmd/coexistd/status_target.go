package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/api"
	"github.com/coexistd/coexistd/internal/textfile"
)

// passwordVariable exists because a password in a flag would show in the process list.
const passwordVariable = "COEXISTD_PASSWORD"

// daemonFlags say which daemon a command talks to.
type daemonFlags struct {
	URL          string        `help:"The daemon's address (default: http://127.0.0.1:9752)." xor:"daemon" placeholder:"URL"`
	Config       string        `help:"Talk to the daemon that was started on this host with this config, whatever it says now." xor:"daemon" placeholder:"FILE"`
	User         string        `help:"Log in as this user, with the password in --password-file or COEXISTD_PASSWORD." placeholder:"NAME"`
	PasswordFile string        `help:"Read the password from this file." placeholder:"FILE"`
	CA           string        `name:"ca" help:"Verify the daemon with the certificates in this PEM file." placeholder:"FILE"`
	Cert         string        `help:"Present this client certificate." and:"certificate" placeholder:"FILE"`
	Key          string        `help:"The client certificate's key." and:"certificate" placeholder:"FILE"`
	Timeout      time.Duration `help:"Give up after this long." default:"${timeout=5s}"`
}

// A request is what a command asks of a daemon. Its context ends at the timeout.
type request func(context.Context, *api.Client) error

// talk puts a request to the one daemon that the flags name.
func (f *daemonFlags) talk(ctx context.Context, ask request) error {
	// Of several that were started with one file, it names the one at its present address.
	if started := f.startedWithConfig(ctx); len(started) == 1 {
		return f.talkLocally(ctx, started[0], ask)
	}
	err := f.talkTo(ctx, f.aimAtAddress, ask)
	if errors.Is(err, api.ErrNoDaemon) && f.Config == "" && len(api.LocalDaemons(ctx, "")) > 0 {
		return fmt.Errorf("%w\na daemon does run on this host: name it with --config FILE", err)
	}
	return err
}

func (f *daemonFlags) startedWithConfig(ctx context.Context) []api.LocalDaemon {
	if f.Config == "" {
		return nil
	}
	return api.LocalDaemons(ctx, f.Config)
}

func (f *daemonFlags) talkLocally(ctx context.Context, daemon api.LocalDaemon, ask request) error {
	return f.talkTo(ctx, func(ctx context.Context, t *api.Target) error { return t.Reach(ctx, daemon) }, ask)
}

func (f *daemonFlags) aimAtAddress(_ context.Context, t *api.Target) error {
	if f.Config == "" {
		t.URL = cmp.Or(f.URL, config.DefaultListen)
		return nil
	}
	cfg, err := config.Load(f.Config)
	if err == nil {
		err = t.Locate(cfg.HTTP)
	}
	if err != nil {
		return fmt.Errorf("%w\nthe daemon was not asked; --url works without a config", err)
	}
	return nil
}

func (f *daemonFlags) talkTo(ctx context.Context, aim func(context.Context, *api.Target) error, ask request) error {
	if f.Timeout <= 0 {
		return errors.New("--timeout must be above zero")
	}
	ctx, cancel := context.WithTimeout(ctx, f.Timeout)
	defer cancel()
	target, err := f.credentials()
	if err != nil {
		return err
	}
	if err := aim(ctx, &target); err != nil {
		return err
	}
	client, err := api.NewClient(target)
	if err != nil {
		return err
	}
	defer client.Close()
	switch err := ask(ctx, client); {
	case errors.Is(err, api.ErrLogin):
		return fmt.Errorf("%w: give --user, and --password-file or %s", err, passwordVariable)
	case err != nil:
		return daemonError{err}
	}
	return nil
}

func (f *daemonFlags) credentials() (api.Target, error) {
	t := api.Target{User: f.User, Password: os.Getenv(passwordVariable), CAFile: f.CA, CertFile: f.Cert, KeyFile: f.Key}
	if f.PasswordFile == "" {
		return t, nil
	}
	if f.User == "" {
		return t, errors.New("--password-file needs --user")
	}
	text, err := textfile.Read(f.PasswordFile, 4<<10)
	if err != nil {
		return t, fmt.Errorf("--password-file: %w", err)
	}
	t.Password = strings.TrimRight(string(text), "\r\n")
	return t, nil
}

// A daemonError may hold the other end's words, which must not drive the terminal.
type daemonError struct{ error }

func (e daemonError) Unwrap() error { return e.error }

func (e daemonError) Error() string {
	lines := strings.Split(e.error.Error(), "\n")
	for i, line := range lines {
		lines[i] = forTerminal(line)
	}
	return strings.Join(lines, "\n")
}
