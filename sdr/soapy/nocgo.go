//go:build !cgo

package soapy

import (
	"log/slog"

	"github.com/coexistd/coexistd/sdr"
)

var errNoCgo = unusablef("this build cannot load SoapySDR: rebuild it with gcc installed and CGO_ENABLED=1")

func open(string, sdr.Settings, *slog.Logger) (sdr.Device, error) { return nil, errNoCgo }
func silence(string, *slog.Logger) error                          { return errNoCgo }
func list(string, *slog.Logger) ([]Radio, error)                  { return nil, errNoCgo }
