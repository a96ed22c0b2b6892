package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/google/renameio/v2"

	"github.com/coexistd/coexistd/config"
)

type initCommand struct {
	File      string `arg:"" optional:"" default:"coexistd.toml" help:"Where to write it, or - for stdout (default: ${default})."`
	Reference bool   `help:"Write every key, not only those that a first config needs."`
	Force     bool   `help:"Replace the file if it exists."`
}

func (c *initCommand) Run(con *console) error {
	text := config.Starter()
	if c.Reference {
		text = config.Reference()
	}
	if c.File == "-" {
		_, err := con.out.Write(text)
		return err
	}
	if err := c.write(text); err != nil {
		return err
	}
	fmt.Fprintf(con.err, "Wrote %s, with transmit off. Edit it, then run: coexistd check --config %s\n", c.File, c.File)
	return nil
}

func (c *initCommand) write(text []byte) error {
	if old, err := os.Stat(c.File); err == nil && !old.Mode().IsRegular() {
		return fmt.Errorf("%s is not a plain file: name the file to write, or - for stdout", c.File)
	}
	if c.Force {
		return renameio.WriteFile(c.File, text, 0o644)
	}
	// A rename would replace a file that appeared after any check; O_EXCL cannot.
	file, err := os.OpenFile(c.File, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if errors.Is(err, fs.ErrExist) {
		return refuseToReplace(c.File)
	} else if err != nil {
		return err
	}
	_, err = file.Write(text)
	if err = errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, os.Remove(c.File))
	}
	return nil
}
