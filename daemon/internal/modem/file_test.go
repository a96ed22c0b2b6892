package modem

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coexistd/coexistd/iq"
	"github.com/coexistd/coexistd/sdr/iqfile"
	"github.com/coexistd/coexistd/test/harness"
	"github.com/coexistd/coexistd/units"
)

func TestFIFOWritersComeAndGo(t *testing.T) {
	path := filepath.Join(t.TempDir(), "tx")
	source, _ := open(t, OpenSource, "fifo:"+path)
	for round := range 3 {
		// Each leaves a sample unfinished. The end of its stream is what releases the last packet so soon.
		stream := slices.Concat(numbered(0, 50), make([]complex64, gapSamples), numbered(round, 500))
		must(t, os.WriteFile(path, slices.Concat(iq.View(stream).Data, []byte{1, 2, 3}), 0))
		if !slices.Equal(take(t, source, 550), audible(stream)) {
			t.Fatalf("the samples of writer %d differ", round)
		}
	}
}

func TestMuteBlocksAWriterAndLosesNothing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "tx")
	source, _ := open(t, OpenSource, "fifo:"+path)
	stream, written := numbered(0, 200_000), make(chan error, 1)
	go func() { written <- os.WriteFile(path, iq.View(stream).Data, 0) }()
	select {
	case err := <-written:
		t.Fatalf("with nothing sent, writing a second of samples ended: %v", err)
	case <-time.After(200 * time.Millisecond):
	}
	if !slices.Equal(take(t, source, len(stream)), stream) {
		t.Error("samples were lost or reordered")
	}
	must(t, <-written)
}

func TestFIFOReadersComeAndGo(t *testing.T) {
	path := filepath.Join(t.TempDir(), "rx")
	sink, log := open(t, OpenSink, "fifo:"+path)
	for round := range 2 {
		reader, err := os.Open(path)
		must(t, err)
		log.await(t, "is receiving", round+1)
		block := iq.View(numbered(1000*round, 100))
		sink.Accept(block)
		got := make([]byte, 10*sampleSize+3)
		_, err = io.ReadFull(reader, got)
		must(t, err)
		if !slices.Equal(got, block.Data[:len(got)]) {
			t.Fatalf("the samples of reader %d differ", round)
		}
		must(t, reader.Close())
		harness.Await(t, "the reader to be missed", func() bool {
			sink.Accept(block)
			return log.count("has gone") > round
		})
	}
}

func record(t *testing.T, rate units.Hertz, samples []complex64) string {
	path := filepath.Join(t.TempDir(), "tx.sigmf-meta")
	w, err := iqfile.Create(path, iqfile.Header{Format: iq.CF32, Rate: rate})
	must(t, err)
	must(t, w.Write(iq.View(samples)))
	must(t, w.Close())
	return path
}

func writeFile(t *testing.T, name string, data []byte) string {
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, data, 0o600))
	return path
}

func TestRecordingLoops(t *testing.T) {
	short := numbered(0, 777)
	for _, path := range []string{record(t, rate, short), writeFile(t, "tx.cf32", iq.View(short).Data)} {
		source, _ := open(t, OpenSource, "file:"+path)
		if !slices.Equal(take(t, source, 10*len(short)), slices.Repeat(short, 10)) {
			t.Errorf("%s does not loop", path)
		}
	}
}

func TestLongRecordingLoopsFromDisk(t *testing.T) {
	long := numbered(0, keptSamples+10)
	play, err := recordingInlet(writeFile(t, "tx.cf32", iq.View(long).Data), rate, (&logbook{}).logger())
	must(t, err)
	var playing sync.WaitGroup
	t.Cleanup(playing.Wait)
	in := newIntake(t.Context())
	playing.Go(func() { play(t.Context(), in) })
	for at := 0; at < len(long)+100; {
		c := <-in.full
		if len(c.samples) > 0 && c.samples[0] != long[at%len(long)] {
			t.Fatalf("sample %d differs", at)
		}
		at += len(c.samples)
		in.free <- c.samples[:chunkSamples]
	}
}

func TestUnusableFiles(t *testing.T) {
	plain, log := writeFile(t, "plain", []byte("precious")), (&logbook{}).logger()
	for source, want := range map[string]string{
		"file:" + record(t, 2*rate, numbered(0, 10)): "recorded at 400 kHz, but the radio runs at 200 kHz",
		"file:" + writeFile(t, "empty.cf32", nil):    "empty",
		"file:" + plain:                       "format is unknown",
		"file:" + plain + ".cf32":             "no such file",
		"file:" + t.TempDir():                 "not a plain file",
		"fifo:" + plain:                       "not a FIFO",
		"fifo:" + t.TempDir() + "/missing/tx": "no such file",
	} {
		if _, err := OpenSource(settings(source), log); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", source, err, want)
		}
	}
	for sink, want := range map[string]string{"fifo:" + plain: "not a FIFO", "file:" + t.TempDir(): "not a plain file"} {
		if _, err := OpenSink(settings(sink), log); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", sink, err, want)
		}
	}
}

func TestFileSinkNeverOverwrites(t *testing.T) {
	dir, names := t.TempDir(), []string{"rx.cf32", "rx.1.cf32", "rx.2.cf32"}
	for i, name := range names {
		sink, log := open(t, OpenSink, "file:"+filepath.Join(dir, names[0]))
		sink.Accept(iq.View(numbered(i, 20_000)))
		log.stop()
		if i > 0 && log.count(name) != 1 {
			t.Errorf("the log does not name %s", name)
		}
	}
	for i, name := range names {
		data, err := os.ReadFile(filepath.Join(dir, name))
		must(t, err)
		if !slices.Equal(data, iq.View(numbered(i, 20_000)).Data) {
			t.Errorf("%s has the wrong samples", name)
		}
	}
}
