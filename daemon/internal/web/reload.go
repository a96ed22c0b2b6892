package web

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/coexistd/coexistd/internal/api"
)

// reloadPatience leaves time to answer within writeTimeout.
const reloadPatience = writeTimeout - 10*time.Second

// A Reloader reads the config again, and returns once it is known whether the new one works.
type Reloader func(ctx context.Context) (warnings []string, err error)

func (s *Server) postReload(w http.ResponseWriter, r *http.Request) error {
	if err := s.access.mayChange(r); err != nil {
		return err
	}
	if s.reload == nil {
		return refuse(http.StatusConflict, `only "coexistd run" has a config to reload`)
	}
	user, _, _ := r.BasicAuth()
	s.log.Info("asked to reload the config", "client", r.RemoteAddr, "user", user)
	ctx, cancel := context.WithTimeout(r.Context(), reloadPatience)
	defer cancel()
	switch warnings, err := s.reload(ctx); {
	case errors.Is(err, context.DeadlineExceeded):
		return refuse(http.StatusGatewayTimeout, "the radio has not answered in %v; the daemon's log will say which config is in force", reloadPatience)
	case err != nil:
		return refusal{err, http.StatusUnprocessableEntity}
	default:
		return answer(w, api.Reloaded{Warnings: append([]string{}, warnings...)})
	}
}
