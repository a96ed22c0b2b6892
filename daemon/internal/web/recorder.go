package web

import (
	"context"
	"encoding/json"
	"math"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/coexistd/coexistd/internal/api"
	"github.com/coexistd/coexistd/internal/status"
	"github.com/coexistd/coexistd/units"
)

const (
	sampleInterval = 200 * time.Millisecond
	// The status is sent at least every statusInterval, and looked at no more often than every statusPause.
	statusInterval = time.Second
	statusPause    = 50 * time.Millisecond

	sampleSpan        = 2 * time.Minute
	maxChannelSamples = 40_000
	spectraSpan       = 30 * time.Second
	// maxKeptBins is 4 MB. A simulation with many nodes gets a shorter span.
	maxKeptBins = 1 << 20
	// displayBins is the most bins that a spectrum keeps in the history and the stream.
	displayBins = 256
	// leastLevel stands in for the -Inf of digital silence, which JSON cannot carry.
	leastLevel units.DBm = -300
)

// An encoding is a value's JSON, made when the first stream wants it and shared by the rest.
type encoding func() ([]byte, error)

// A recorder watches the Source on behalf of all clients, and keeps its recent past.
type recorder struct {
	source        Source
	changed, news *bell

	status  ring[encoding]
	samples ring[api.Sample]
	spectra ring[api.Spectra]
}

func newRecorder(source Source, changed, news *bell) *recorder {
	return &recorder{
		source: source, changed: changed, news: news,
		status: ring[encoding]{maxCount: 1, sizeOf: func(encoding) int { return 0 }},
		samples: ring[api.Sample]{
			maxCount: int(sampleSpan / sampleInterval), maxSize: maxChannelSamples,
			sizeOf: func(s api.Sample) int { return len(s.Channels) },
		},
		spectra: ring[api.Spectra]{
			maxCount: int(spectraSpan / sampleInterval), maxSize: maxKeptBins,
			sizeOf: func(s api.Spectra) int { return len(s.Spectra) * displayBins },
		},
	}
}

// run records until ctx ends. Between samples it looks only while someone is watching.
func (r *recorder) run(ctx context.Context, watched func() bool) {
	ticker := time.NewTicker(sampleInterval)
	defer ticker.Stop()
	var (
		sent   status.Snapshot
		sentAt time.Time
	)
	for due := true; ; {
		var changed <-chan struct{}
		if watched() {
			changed = r.changed.next()
		}
		s := r.source.Snapshot()
		if due {
			r.samples.add(sampleOf(s))
			r.spectra.add(api.Spectra{Uptime: s.Uptime, Spectra: forDisplay(r.source.Spectra(), displayBins)})
		}
		if state := stateOf(s); time.Since(sentAt) > statusInterval-sampleInterval/2 || !reflect.DeepEqual(state, sent) {
			sent, sentAt = state, time.Now()
			r.status.add(sync.OnceValues(func() ([]byte, error) { return json.Marshal(s) }))
		}
		r.news.ring()

		pause := time.After(statusPause)
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			due = true
		case <-changed:
			due = false
			<-pause
		}
	}
}

// stateOf blanks the measurements and counters that differ in any two snapshots.
func stateOf(s status.Snapshot) status.Snapshot {
	s.Uptime, s.Nodes = 0, slices.Clone(s.Nodes)
	for i := range s.Nodes {
		n := &s.Nodes[i]
		n.ClockError, n.Counters, n.Channels = 0, status.NodeCounters{}, statesOf(n.Channels)
		if n.Grant != nil {
			n.Grant = &status.Grant{Order: n.Grant.Order}
		}
	}
	if z := s.Zone; z != nil {
		s.Zone = &status.Zone{Epoch: z.Epoch, Lacks: z.Lacks, Links: z.Links, Channels: statesOf(z.Channels), Members: slices.Clone(z.Members)}
		for i := range s.Zone.Members {
			s.Zone.Members[i].ClockError = 0
		}
	}
	return s
}

func statesOf(channels []status.Channel) []status.Channel {
	states := make([]status.Channel, len(channels))
	for i, c := range channels {
		states[i] = status.Channel{Name: c.Name, Occupied: c.Occupied, Clipped: c.Clipped, HeardBy: c.HeardBy}
	}
	return states
}

func sampleOf(s status.Snapshot) api.Sample {
	sample := api.Sample{Uptime: s.Uptime, Channels: []api.ChannelSample{}}
	for _, c := range api.Channels(s) {
		point := api.ChannelSample{Name: c.Name, Occupied: c.Occupied, Limit: c.Limit, Temperature: c.Temperature}
		if s.Zone != nil {
			for _, p := range s.Zone.Protected {
				if p.Channel == c.Name {
					point.Protected = max(point.Protected, p.Temperature)
				}
			}
		}
		sample.Channels = append(sample.Channels, point)
	}
	return sample
}

// forDisplay rounds spectra to 0.1 dB and shrinks each to at most maxBins. Of
// bins that merge, the highest stays, so that no narrow signal is lost.
func forDisplay(spectra []status.Spectrum, maxBins int) []api.Spectrum {
	shown := make([]api.Spectrum, len(spectra))
	for i, s := range spectra {
		bins := make([]float32, min(len(s.Bins), maxBins))
		for k := range bins {
			peak := leastLevel
			for _, level := range s.Bins[k*len(s.Bins)/len(bins) : (k+1)*len(s.Bins)/len(bins)] {
				if level > peak { // false for NaN
					peak = min(level, -leastLevel)
				}
			}
			bins[k] = float32(math.Round(float64(peak)*10) / 10)
		}
		shown[i] = api.Spectrum{Node: s.Node, Channel: s.Channel, Band: s.Band, BinsDBm: bins, Age: s.Age}
	}
	return shown
}

// ofNode keeps one node's spectra, or all if node is empty.
func ofNode(all api.Spectra, node string) api.Spectra {
	kept := api.Spectra{Uptime: all.Uptime, Spectra: []api.Spectrum{}}
	for _, s := range all.Spectra {
		if node == "" || s.Node == node {
			kept.Spectra = append(kept.Spectra, s)
		}
	}
	return kept
}
