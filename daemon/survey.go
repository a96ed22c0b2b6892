package daemon

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"math"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/daemon/internal/control"
	"github.com/coexistd/coexistd/daemon/internal/coordinator"
	"github.com/coexistd/coexistd/daemon/internal/host"
	"github.com/coexistd/coexistd/daemon/internal/simulation"
	"github.com/coexistd/coexistd/units"
)

// A SurveyResult holds the losses that a Survey has found.
type SurveyResult = coordinator.SurveyResult

// Survey says how to measure a zone's losses.
type Survey struct {
	// Wait is how long the nodes are given to join.
	Wait time.Duration
	Log  *slog.Logger
	// Progress, which is optional, is told of each sounding. It must not block.
	Progress func(link string, power units.DBm)
}

// Fleet surveys a real zone, in the place of the coordinator that cfg describes.
func (o Survey) Fleet(ctx context.Context, cfg *config.Config) (SurveyResult, error) {
	if cfg.Fleet == nil || !cfg.Fleet.Coordinator {
		return SurveyResult{}, errors.New("a survey takes the coordinator's place: give it the config of a host with fleet.coordinator = true")
	}
	return o.run(ctx, func(ctx context.Context, survey *coordinator.Survey) error {
		return host.Survey(ctx, cfg, survey, cmp.Or(o.Log, slog.Default()))
	})
}

// Scenario surveys a simulated zone, in virtual time.
func (o Survey) Scenario(ctx context.Context, scenario *config.Scenario) (SurveyResult, error) {
	return o.run(ctx, func(ctx context.Context, survey *coordinator.Survey) error {
		s, err := simulation.New(scenario, survey, control.Hooks{}, cmp.Or(o.Log, slog.Default()))
		if err != nil {
			return err
		}
		return errors.Join(s.Run(ctx, math.MaxInt64, false, func(time.Duration) {}), s.Close())
	})
}

// run serves a zone until the survey is done.
func (o Survey) run(ctx context.Context, serve func(context.Context, *coordinator.Survey) error) (SurveyResult, error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var result SurveyResult
	outcome := errors.New("the survey was interrupted")
	err := serve(ctx, &coordinator.Survey{Wait: o.Wait, Progress: o.Progress, Done: func(r SurveyResult, err error) {
		result, outcome = r, err
		stop()
	}})
	if err != nil {
		return SurveyResult{}, err
	}
	return result, outcome
}
