package daemon

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"time"

	"github.com/coexistd/coexistd/internal/config"
	"github.com/coexistd/coexistd/internal/daemon/coordinator"
	"github.com/coexistd/coexistd/units"
)

// Survey says how to measure a zone's losses.
type Survey struct {
	// Muster is how long the nodes are given to join.
	Muster   time.Duration
	Log      *slog.Logger
	Progress func(link string, power units.DBm)
}

// Fleet surveys a real zone, in the place of the coordinator that cfg describes.
func (o Survey) Fleet(ctx context.Context, cfg *config.Config) (coordinator.SurveyResult, error) {
	if cfg.Fleet == nil || !cfg.Fleet.Coordinator {
		return coordinator.SurveyResult{}, errors.New("a survey takes the coordinator's place: give it the config of a host with fleet.coordinator = true")
	}
	return o.run(ctx, func(ctx context.Context, survey *coordinator.Survey) error {
		h, err := newHost(cfg, survey, hooks{}, o.Log)
		if err != nil {
			return err
		}
		h.setOperatorMute(muteMarker(cfg.Storage.Dir).exists())
		return h.run(ctx)
	})
}

// Scenario surveys a simulated zone, in virtual time.
func (o Survey) Scenario(ctx context.Context, scenario *config.Scenario) (coordinator.SurveyResult, error) {
	return o.run(ctx, func(ctx context.Context, survey *coordinator.Survey) error {
		s, err := newSimulation(scenario, survey, hooks{}, o.Log)
		if err != nil {
			return err
		}
		return errors.Join(s.run(ctx, math.MaxInt64, false, func(time.Duration) {}), s.close())
	})
}

// run serves a zone until the survey is done.
func (o Survey) run(ctx context.Context, serve func(context.Context, *coordinator.Survey) error) (coordinator.SurveyResult, error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var result coordinator.SurveyResult
	outcome := errors.New("the survey was interrupted")
	err := serve(ctx, &coordinator.Survey{Muster: o.Muster, Progress: o.Progress, Done: func(r coordinator.SurveyResult, err error) {
		result, outcome = r, err
		stop()
	}})
	if err != nil {
		return coordinator.SurveyResult{}, err
	}
	return result, outcome
}
