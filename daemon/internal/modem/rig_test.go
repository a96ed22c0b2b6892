package modem

import (
	"bytes"
	"log/slog"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/lifecycle"
	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/units"
)

const (
	rate             = 200 * units.KHz
	level units.DBFS = -12
	// roomy is a burst that any test's packet fits.
	roomy = 1 << 30
)

// A logbook is a log that tests can read.
type logbook struct {
	mu   sync.Mutex
	text bytes.Buffer
	// stop ends the Source or Sink that writes here.
	stop func()
}

func (l *logbook) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(line)
}

func (l *logbook) logger() *slog.Logger { return slog.New(slog.NewTextHandler(l, nil)) }

func (l *logbook) count(text string) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return strings.Count(l.text.String(), text)
}

func (l *logbook) await(t *testing.T, text string, times int) {
	t.Helper()
	harness.Await(t, "the log line "+text, func() bool { return l.count(text) >= times })
}

// settings takes an address as a config has it.
func settings(address string) *config.Config {
	kind, rest, _ := strings.Cut(address, ":")
	at := config.Endpoint{Kind: config.EndpointKind(kind), Address: rest}
	if scheme, socket, ok := strings.Cut(rest, "://"); ok {
		at.Network, at.Address = map[string]string{"tcp": "tcp", "ipc": "unix"}[scheme], socket
	}
	return &config.Config{
		Radio:    &config.Radio{SampleRate: rate},
		Transmit: config.Transmit{Source: at, Level: level},
		Receive:  config.Receive{Sink: at},
	}
}

// open runs a Source or a Sink until its logbook's stop, or the end of the test.
func open[T lifecycle.Part](t *testing.T, opener func(*config.Config, *slog.Logger) (T, error), address string) (T, *logbook) {
	t.Helper()
	log := &logbook{}
	opened, err := opener(settings(address), log.logger())
	must(t, err)
	log.stop = harness.Run(t, opened)
	return opened, log
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// take returns the next n samples that are not silence.
func take(t *testing.T, s *Source, n int) (samples []complex64) {
	t.Helper()
	buffer := make([]complex64, 1<<15)
	harness.Await(t, "samples from the source", func() bool {
		part := buffer[:min(len(buffer), n-len(samples))]
		s.Fill(part, roomy)
		samples = append(samples, audible(part)...)
		return len(samples) == n
	})
	return samples
}

func audible(samples []complex64) (kept []complex64) {
	for _, s := range samples {
		if s != 0 {
			kept = append(kept, s)
		}
	}
	return kept
}

// numbered returns quiet samples that tell their place in a stream.
func numbered(first, n int) []complex64 {
	samples := make([]complex64, n)
	for i := range samples {
		samples[i] = complex(0.125, float32(first+i)/(1<<25))
	}
	return samples
}

// tone has a frequency in cycles per sample.
func tone(n int, frequency, amplitude float64) []complex64 {
	samples := make([]complex64, n)
	for i := range samples {
		samples[i] = complex64(cmplx.Rect(amplitude, 2*math.Pi*frequency*float64(i)))
	}
	return samples
}

func noise(seed uint64, n int, rms float64) []complex64 {
	random := rand.New(rand.NewPCG(seed, 0))
	samples := make([]complex64, n)
	for i := range samples {
		samples[i] = complex(float32(random.NormFloat64()*rms/math.Sqrt2), float32(random.NormFloat64()*rms/math.Sqrt2))
	}
	return samples
}

func meanSquare(samples []complex64) (mean float64) {
	for _, s := range samples {
		mean += math.Pow(cmplx.Abs(complex128(s)), 2) / float64(len(samples))
	}
	return mean
}

// A line is a framer and its queue, without goroutines.
type line struct {
	*framer
	log *logbook
}

func newLine(t testing.TB, width units.Hertz) line {
	t.Helper()
	log := &logbook{}
	f, err := newFramer(newQueue(nil, 1<<17), rate, width, level, log.logger())
	must(t, err)
	return line{f, log}
}

// pass returns what a whole stream becomes.
func (l line) pass(stream []complex64) []complex64 {
	out := append([]complex64{}, stream...)
	l.add(out, streamEnd)
	l.queue.fill(out, roomy)
	return out
}
