package api

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/status"
)

const (
	maxAnswer = 64 << 20
	// silencePoll is how often Mute looks whether the transmitters have stopped.
	silencePoll = 20 * time.Millisecond
)

// ErrLogin means that the daemon wants a user name and password, or other ones.
var ErrLogin = errors.New("the daemon wants a valid user name and password")

// ErrNoDaemon means that nothing takes connections at the address.
var ErrNoDaemon = errors.New("no daemon answers")

// A Client talks to one daemon. Its calls last as long as their contexts allow.
type Client struct {
	base *url.URL
	// place is how errors name base.
	place string
	login *url.Userinfo
	http  *http.Client
}

// NewClient returns a Client that has not connected yet.
func NewClient(t Target) (*Client, error) {
	base, err := t.parseURL()
	if err != nil {
		return nil, err
	}
	tlsConfig, err := t.tlsConfig(base.Hostname())
	if err != nil {
		return nil, err
	}
	transport := &http.Transport{TLSClientConfig: tlsConfig}
	c := &Client{base: base, login: base.User, http: &http.Client{
		Transport: transport,
		// A redirect would turn a POST into a GET, which succeeds and mutes nothing.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	if base.User = nil; t.User != "" {
		c.login = url.UserPassword(t.User, t.Password)
	}
	if c.place = base.String(); t.socket != "" {
		c.place = "the control socket"
		transport.DialContext = func(ctx context.Context, _, _ string) (net.Conn, error) { return dialSocket(ctx, t.socket) }
	}
	return c, nil
}

// Close closes the Client's idle connections.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// Status returns the daemon's state, and its JSON, which may hold a newer release's fields.
func (c *Client) Status(ctx context.Context) (status.Snapshot, []byte, error) {
	return c.call(ctx, http.MethodGet, "status")
}

// Unmute lifts the operator's stop.
func (c *Client) Unmute(ctx context.Context) error {
	_, _, err := c.call(ctx, http.MethodPost, "unmute")
	return err
}

// Reload makes the daemon read its config again, and fails if the old one stays in force.
func (c *Client) Reload(ctx context.Context) (r Reloaded, err error) {
	body, err := c.ask(ctx, http.MethodPost, "reload")
	if err == nil && (json.Unmarshal(body, &r) != nil || r.Warnings == nil) {
		err = c.foreign()
	}
	return r, err
}

// Mute sets the operator's stop, and succeeds only once the daemon shows that
// none of its nodes is transmitting. It returns that status.
func (c *Client) Mute(ctx context.Context) (status.Snapshot, error) {
	s, _, err := c.call(ctx, http.MethodPost, "mute")
	for err == nil {
		if !s.OperatorMute {
			return s, errors.New("the mute was lifted again at once, by someone else")
		}
		doubt := doubtSilence(s)
		if doubt == "" {
			return s, nil
		}
		select {
		case <-ctx.Done():
		case <-time.After(silencePoll):
			s, _, err = c.Status(ctx)
		}
		if ctx.Err() != nil {
			return s, fmt.Errorf("the mute is set, but %s", doubt)
		}
	}
	return s, err
}

// doubtSilence says why a muted daemon may still be on air, if it may.
func doubtSilence(s status.Snapshot) string {
	for _, n := range s.Nodes {
		switch transmitter := n.Role == config.Transmitter; {
		case n.Transmitting:
			return fmt.Sprintf("node %q is still transmitting", n.Name)
		case transmitter && n.Device == status.Hung:
			return fmt.Sprintf("the driver of node %q does not answer, so its radio may still be transmitting", n.Name)
		case transmitter && !n.Silence.Given():
			return fmt.Sprintf("node %q has not confirmed it", n.Name)
		}
	}
	return ""
}

// call asks an endpoint that answers with the status.
func (c *Client) call(ctx context.Context, method, endpoint string) (s status.Snapshot, body []byte, err error) {
	if body, err = c.ask(ctx, method, endpoint); err != nil {
		return s, nil, err
	}
	// Any JSON object would decode, and would then show no node transmitting.
	var mark struct {
		Mute *bool `json:"operator_mute"`
	}
	if json.Unmarshal(body, &mark) != nil || mark.Mute == nil || json.Unmarshal(body, &s) != nil {
		return s, nil, c.foreign()
	}
	return s, body, nil
}

// ask returns the body of a successful answer.
func (c *Client) ask(ctx context.Context, method, endpoint string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, c.base.JoinPath(Prefix, endpoint).String(), nil)
	if err != nil {
		return nil, err
	}
	if c.login != nil {
		password, _ := c.login.Password()
		request.SetBasicAuth(c.login.Username(), password)
	}
	response, err := c.http.Do(request)
	if err != nil {
		return nil, c.explain(err)
	}
	defer response.Body.Close() //nolint:errcheck // only read
	body, err := io.ReadAll(io.LimitReader(response.Body, maxAnswer))
	if err != nil {
		return nil, c.explain(err)
	}
	if response.StatusCode != http.StatusOK {
		return nil, c.refusal(response.StatusCode, body)
	}
	return body, nil
}

func (c *Client) foreign() error {
	return fmt.Errorf("what answers at %s is not coexistd's API", c.place)
}

func (c *Client) explain(err error) error {
	if wrapper, ok := errors.AsType[*url.Error](err); ok {
		err = wrapper.Err
	}
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "dial" {
		return fmt.Errorf("%w at %s: %w", ErrNoDaemon, c.place, op.Err)
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("no daemon answers at %s in time", c.place)
	}
	return fmt.Errorf("%s: %w", c.place, err)
}

func (c *Client) refusal(code int, body []byte) error {
	var stated Error
	switch {
	case json.Unmarshal(body, &stated) == nil && stated.Message != "":
		return &stated
	case code == http.StatusUnauthorized:
		return ErrLogin
	case code == http.StatusBadRequest && bytes.Contains(body, []byte("HTTPS server")):
		return fmt.Errorf("the daemon speaks TLS: use %s", strings.Replace(c.base.String(), "http:", "https:", 1))
	case code == http.StatusNotFound:
		return c.foreign()
	}
	return fmt.Errorf("%s answers %d %s", c.place, code, http.StatusText(code))
}
