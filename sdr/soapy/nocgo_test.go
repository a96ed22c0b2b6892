//go:build !cgo

package soapy_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/sdr/soapy"
)

func TestWithoutCgoEveryCallSaysWhy(t *testing.T) {
	_, openErr := soapy.Open("driver=hackrf", sdr.Settings{}, nil)
	_, listErr := soapy.List("driver=hackrf", nil)
	for _, err := range []error{openErr, listErr, soapy.Silence("driver=hackrf", nil)} {
		if !errors.Is(err, soapy.ErrUnusable) || !strings.Contains(err.Error(), "CGO_ENABLED=1") {
			t.Errorf("got error %v", err)
		}
	}
}
