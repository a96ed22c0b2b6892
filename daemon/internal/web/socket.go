package web

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/coexistd/coexistd/internal/api"
	"github.com/coexistd/coexistd/internal/lifecycle"
)

// ServeControl returns the Part that answers on the control socket. It shares
// nothing with the HTTP server, so a mute gets through whatever ails that one.
func ServeControl(socket *net.UnixListener, referral api.Referral, source Source, reload Reloader, log *slog.Logger) lifecycle.Part {
	s := &Server{source: source, reload: reload, log: log, access: access{vouched: true}}
	mux := http.NewServeMux()
	s.routeControl(mux)
	server := newHTTPServer(mux)
	return lifecycle.Func(func(ctx context.Context) error {
		ended := make(chan struct{})
		go func() {
			defer close(ended)
			if err := server.Serve(ownersOnly{socket, referral}); !errors.Is(err, http.ErrServerClosed) {
				log.Error("the control socket is no longer served", "error", err)
			}
		}()
		<-ctx.Done()
		shutDown(server)
		<-ended
		return nil
	})
}

// ownersOnly accepts root and the daemon's own user. Others are referred to the
// HTTP server and hung up on, so they can hold nothing open here.
type ownersOnly struct {
	*net.UnixListener
	referral api.Referral
}

func (l ownersOnly) Accept() (net.Conn, error) {
	for {
		conn, err := l.AcceptUnix()
		if err != nil {
			return nil, err
		}
		if uid, err := api.PeerUser(conn); err == nil && api.MayControl(uid, os.Geteuid()) {
			return conn, nil
		}
		// These fail only if the client has gone.
		_ = conn.SetDeadline(time.Now().Add(stopGrace))
		_ = json.NewEncoder(conn).Encode(l.referral)
		_ = conn.Close()
	}
}
