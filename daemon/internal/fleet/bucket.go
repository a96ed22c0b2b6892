package fleet

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/coexistd/coexistd/daemon/internal/lease"
	"github.com/coexistd/coexistd/daemon/internal/protocol"
	"github.com/coexistd/coexistd/internal/natszone"
)

const (
	leaseKey = "lease"
	// replicas is how many servers keep the lease, where there are so many.
	replicas = 3
	// growEvery is how often a bucket with fewer replicas asks for more.
	growEvery = 5 * time.Second
	// setupTimeout allows for the election that a new bucket holds.
	setupTimeout = 2 * time.Second

	// JetStream's codes for "no suitable peers" and "replicas > 1 not supported in non-clustered mode".
	tooFewServers jetstream.ErrorCode = 10005
	notACluster   jetstream.ErrorCode = 10074
)

var errNoBucket = errors.New("the lease's bucket is not open")

// A bucket is a lease.Store in a JetStream key-value bucket.
type bucket struct {
	subjects natszone.Subjects
	timeout  time.Duration
	warnings *slog.Logger
	open     atomic.Pointer[jetstream.KeyValue]
}

// storedLease is the key's value.
type storedLease struct {
	Version int `json:"version"`
	lease.Record
}

func (b *bucket) Get() (lease.Record, lease.Revision, error) {
	var stored storedLease
	revision, err := b.call(func(ctx context.Context, kv jetstream.KeyValue) (uint64, error) {
		entry, err := kv.Get(ctx, leaseKey)
		if errors.Is(err, jetstream.ErrKeyNotFound) {
			return 0, nil
		} else if err != nil {
			return 0, err
		}
		c := checker{decode(entry.Value(), &stored, &stored.Version)}
		within(&c, "duration_ns", stored.Duration, 1, maxReading)
		if c.err != nil {
			// Whoever wrote it may be coordinating, so it is not ours to replace.
			return 0, fmt.Errorf("key %s in bucket %s: %w", leaseKey, b.subjects.Bucket, c.err)
		}
		return entry.Revision(), nil
	})
	return stored.Record, revision, err
}

func (b *bucket) Swap(next lease.Record, latest lease.Revision) (lease.Revision, error) {
	return b.call(func(ctx context.Context, kv jetstream.KeyValue) (uint64, error) {
		value, err := json.Marshal(storedLease{protocol.Version, next})
		if err != nil {
			return 0, err
		}
		if latest == 0 {
			return kv.Create(ctx, leaseKey, value)
		}
		return kv.Update(ctx, leaseKey, value, uint64(latest))
	})
}

func (b *bucket) call(f func(context.Context, jetstream.KeyValue) (uint64, error)) (lease.Revision, error) {
	kv := b.open.Load()
	if kv == nil {
		return 0, errNoBucket
	}
	ctx, cancel := context.WithTimeout(context.Background(), b.timeout)
	defer cancel()
	revision, err := f(ctx, *kv)
	switch {
	case errors.Is(err, jetstream.ErrKeyExists) || hasCode(err, jetstream.JSErrCodeStreamWrongLastSequenceConstant):
		return 0, lease.ErrConflict
	case errors.Is(err, jetstream.ErrStreamNotFound):
		b.open.Store(nil)
	case err != nil:
		b.warnings.Warn("cannot reach the lease", "error", err)
	}
	return lease.Revision(revision), err
}

// tend opens the bucket, makes it whenever it is missing, and spreads it over
// servers that join the cluster later.
func (b *bucket) tend(ctx context.Context, client *nats.Conn) {
	js, err := jetstream.New(client)
	if err != nil {
		b.warnings.Warn("cannot use JetStream", "error", err)
		return
	}
	var spread bool
	var tried time.Time
	for {
		if client.IsConnected() && (b.open.Load() == nil || !spread && time.Since(tried) > growEvery) {
			tried = time.Now()
			if spread, err = b.setUp(ctx, js); err != nil && ctx.Err() == nil {
				b.warnings.Warn("cannot set up the lease in JetStream", "error", err)
			}
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(redial):
		}
	}
}

// setUp opens the bucket, and reports whether it has all the replicas that it ever can.
func (b *bucket) setUp(ctx context.Context, js jetstream.JetStream) (spread bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, setupTimeout)
	defer cancel()
	stream, err := js.Stream(ctx, b.subjects.Stream())
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		stream, err = b.create(ctx, js)
	}
	if err != nil {
		return false, err
	}
	kv, err := js.KeyValue(ctx, b.subjects.Bucket)
	if err != nil {
		return false, err
	}
	b.open.Store(&kv)

	settings := stream.CachedInfo().Config
	if settings.Replicas >= replicas || js.Conn().ConnectedClusterName() == "" {
		return true, nil
	}
	settings.Replicas = replicas
	if _, err = js.UpdateStream(ctx, settings); err != nil {
		return false, fmt.Errorf("it works, but on fewer than %d servers: %w", replicas, err)
	}
	return true, nil
}

// create makes the bucket as the stream that it is, for the sake of two
// settings that the key-value API does not offer.
func (b *bucket) create(ctx context.Context, js jetstream.JetStream) (jetstream.Stream, error) {
	settings := jetstream.StreamConfig{
		Name:              b.subjects.Stream(),
		Description:       "Which coexistd coordinates this zone",
		Subjects:          []string{b.subjects.Keys()},
		MaxMsgsPerSubject: 1,
		MaxBytes:          1 << 20,
		Discard:           jetstream.DiscardNew,
		AllowRollup:       true,
		DenyDelete:        true,
		Replicas:          replicas,
		// Direct reads are dealt out among all replicas, frozen ones too.
		AllowDirect: false,
		// A bucket that replaces a lost one must not repeat its revisions.
		FirstSeq: 1 + rand.Uint64N(1<<52),
	}
	stream, err := js.CreateStream(ctx, settings)
	if hasCode(err, notACluster) {
		// A lone server's restart breaks the Term anyway, so a full disk need not.
		settings.Storage = jetstream.MemoryStorage
	}
	if hasCode(err, notACluster) || hasCode(err, tooFewServers) {
		settings.Replicas = 1
		stream, err = js.CreateStream(ctx, settings)
	}
	if errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) { // another candidate was quicker
		return js.Stream(ctx, settings.Name)
	}
	return stream, err
}

func hasCode(err error, code jetstream.ErrorCode) bool {
	refusal, ok := errors.AsType[*jetstream.APIError](err)
	return ok && refusal.ErrorCode == code
}
