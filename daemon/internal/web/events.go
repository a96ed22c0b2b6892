package web

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/coexistd/coexistd/internal/api"
	"github.com/coexistd/coexistd/internal/reason"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/internal/version"
)

const (
	maxViewers   = 64
	maxFollowers = 16
	// stallTimeout is how long a client may leave its stream unread, once the buffers are full.
	stallTimeout = 10 * time.Second
	// keepAlive is the longest that a stream is silent, so that proxies leave it open.
	keepAlive = 10 * time.Second
)

// A topic is a kind of event, and its name in the stream.
type topic string

const (
	statusTopic   topic = "status"
	decisionTopic topic = "decision"
	sampleTopic   topic = "sample"
	spectraTopic  topic = "spectra"
	grantTopic    topic = "grant"
)

var allTopics = []topic{grantTopic, statusTopic, decisionTopic, sampleTopic, spectraTopic}

// A batch is server-sent events that go out in one write.
type batch struct {
	bytes.Buffer
	err error
}

func (b *batch) addEncoded(name topic, encode encoding) {
	// JSON escapes line breaks, so no text can end the data line early.
	if data, err := encode(); err != nil {
		b.err = err
	} else {
		fmt.Fprintf(b, "event: %s\ndata: %s\n\n", name, data)
	}
}

func add[T any](b *batch, name topic, values ...T) {
	for _, value := range values {
		b.addEncoded(name, func() ([]byte, error) { return json.Marshal(value) })
	}
}

// A feed adds to a batch what has happened on one topic since it was last called.
type feed func(*batch)

func parseTopics(list string) ([]topic, error) {
	var asked []topic
	for name := range strings.SplitSeq(cmp.Or(list, "status,decision"), ",") {
		if !slices.Contains(allTopics, topic(name)) {
			return nil, refuse(http.StatusBadRequest, "there is no topic %q: choose from %s", name, allTopics)
		}
		asked = append(asked, topic(name))
	}
	return slices.DeleteFunc(slices.Clone(allTopics), func(t topic) bool { return !slices.Contains(asked, t) }), nil
}

func (s *Server) getEvents(w http.ResponseWriter, r *http.Request) error {
	topics, err := parseTopics(r.URL.Query().Get("topics"))
	if err != nil {
		return err
	}
	findNode, room, grants := askedNode, s.viewers, slices.Contains(topics, grantTopic)
	if grants {
		findNode, room = oneNode, s.followers
	}
	node, err := findNode(r, s.source.Snapshot())
	if err != nil {
		return err
	}
	if !room.take() {
		return refuse(http.StatusServiceUnavailable, "the limit of %d event streams is reached", cap(room))
	}
	defer room.leave()

	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no") // or nginx holds events back
	if r.Method == http.MethodHead {
		return nil
	}
	feeds := make([]feed, len(topics))
	for i, t := range topics {
		feeds[i] = s.newFeed(t, node)
	}
	s.stream(w, r, feeds, grants)
	return nil
}

// stream sends events until the client or the server goes. A prompt stream also
// looks whenever a node may have changed, without waiting for the recorder.
func (s *Server) stream(w http.ResponseWriter, r *http.Request, feeds []feed, prompt bool) {
	var b batch
	hello := api.Hello{Version: version.String()}
	if err := s.access.mayChangeFrom(r); err != nil {
		hello.ReadOnly = err.Error()
	}
	add(&b, "hello", hello)

	for sentAt, last := time.Now(), false; ; {
		news, changed := s.news.next(), (<-chan struct{})(nil)
		if prompt {
			changed = s.changed.next()
		}
		for _, collect := range feeds {
			collect(&b)
		}
		if b.err != nil {
			s.log.Error("an event could not be encoded", "error", b.err)
			return
		}
		if b.Len() == 0 && time.Since(sentAt) > keepAlive {
			b.WriteString(":\n\n")
		}
		if b.Len() > 0 {
			if send(w, &b) != nil {
				return
			}
			sentAt = time.Now()
		}
		if last {
			return
		}
		select {
		case <-news:
		case <-changed:
		case <-s.stopping:
			last = true // once more, to tell of the nodes' last state
		case <-r.Context().Done():
			return
		}
	}
}

func send(w http.ResponseWriter, b *batch) error {
	out := http.NewResponseController(w)
	if err := out.SetWriteDeadline(time.Now().Add(stallTimeout)); err != nil {
		return err
	}
	_, err := b.WriteTo(w)
	// HTTP/2 enforces a deadline even between writes.
	return errors.Join(err, out.Flush(), out.SetWriteDeadline(time.Time{}))
}

func (s *Server) newFeed(t topic, node string) feed {
	switch t {
	case statusTopic:
		return s.statusFeed()
	case grantTopic:
		return s.grantFeed(node)
	case decisionTopic:
		at := s.decisions.brief.end()
		return func(b *batch) { add(b, t, s.decisions.list(&at)...) }
	case sampleTopic:
		at := s.recorder.samples.end()
		return func(b *batch) { add(b, t, s.recorder.samples.read(&at)...) }
	default:
		at := s.recorder.spectra.end()
		return func(b *batch) {
			// Spectra are bulky, so a client that has fallen behind skips to the newest.
			if unread := s.recorder.spectra.read(&at); len(unread) > 0 {
				add(b, t, ofNode(unread[len(unread)-1], node))
			}
		}
	}
}

func (s *Server) statusFeed() feed {
	at, first := s.recorder.status.end(), true
	return func(b *batch) {
		if first {
			first = false
			add(b, statusTopic, s.source.Snapshot())
			return
		}
		for _, encode := range s.recorder.status.read(&at) {
			b.addEncoded(statusTopic, encode)
		}
	}
}

// grantFeed asks the Source itself, because a Grant's times count from the moment of asking.
func (s *Server) grantFeed(node string) feed {
	type gist struct {
		id      status.GrantID
		order   status.Order
		silence reason.Reason
	}
	var (
		sent   gist
		sentAt time.Time
	)
	return func(b *batch) {
		permit := api.PermitOf(s.source.Snapshot(), node)
		now := gist{silence: permit.Silence}
		if g := permit.Grant; g != nil {
			now.id, now.order = g.ID, g.Order
		}
		if now != sent || time.Since(sentAt) > statusInterval-sampleInterval/2 {
			sent, sentAt = now, time.Now()
			add(b, grantTopic, permit)
		}
	}
}
