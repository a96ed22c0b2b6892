//go:build cgo

package soapy_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"syscall"
	"testing"
	"time"

	"github.com/coexistd/coexistd/internal/clock"
	"github.com/coexistd/coexistd/sdr"
	"github.com/coexistd/coexistd/test/standin"
	"github.com/coexistd/coexistd/units"
)

func (r rig) writeBy(samples []complex64, deadline time.Duration) (int, error) {
	return r.Device.(sdr.DeadlineWriter).WriteBy(samples, clock.Real{}, deadline)
}

// The stall comes after the host has found the write to be in time.
func TestAUSRPDropsAWriteThatStalls(t *testing.T) {
	for name, c := range map[string]struct {
		call   standin.Call
		queued time.Duration
	}{
		"ReadingTheClock": {standin.Clock, 0},
		"InTheFirstWrite": {standin.Write, 0},
		"InMidBurst":      {standin.Write, 4 * ms},
	} {
		t.Run(name, func(t *testing.T) {
			radio := usrp(t)
			r := open(t, radio.Args(), transceiver())
			signal := r.signal(20 * ms)
			must(t, r.Key(home, 10))
			must(t, r.Write(r.signal(c.queued)))
			radio.Hang(c.call)
			deadline := standin.Now() + 60*ms
			time.AfterFunc(80*ms, radio.Heal)
			_, err := r.writeBy(signal, deadline)
			must(t, err)
			must(t, r.Drain())
			time.Sleep(5 * ms)
			if late := radio.Emissions().Since(deadline); len(late) > 0 || !r.Info().Timing.DropsLate {
				t.Errorf("on the air for %v after the deadline, with timing %+v", late.AirTime(), r.Info().Timing)
			}
			eventually(t, func() error {
				since := standin.Now()
				r.burst(home, 10)
				if got := radio.Emissions().Since(since).AirTime(); got < 4*ms-10*time.Microsecond {
					return fmt.Errorf("the next burst was on the air for %v", got)
				}
				return nil
			})
		})
	}
}

// The write that stalls releases a whole block, which the radio sends as it comes.
func TestDrainWaitsForAWriteThatStalled(t *testing.T) {
	radio := standin.BladeRF(t, standin.Options{}).Attach()
	r := open(t, radio.Args(), sdr.Settings{SampleRate: units.MHz, Transmit: true})
	signal := r.signal(20 * ms)[:r.Info().Timing.TXBlock-1]
	must(t, r.Key(home, 40))
	must(t, r.Write(signal))
	radio.Hang(standin.Write)
	time.AfterFunc(30*ms, radio.Heal)
	must(t, r.Write(signal))
	must(t, r.Drain())
	drained := standin.Now()
	time.Sleep(10 * ms)
	if all := radio.Emissions(); len(all) == 0 || all.End() > drained {
		t.Errorf("on the air for %v, of which %v after Drain", all.AirTime(), all.Since(drained).AirTime())
	}
}

func TestAFrozenProcessKeepsToItsDeadlines(t *testing.T) {
	// The other process may transmit in the first part of every frame.
	const victim, frame, allowed = "SOAPY_TEST_FROZEN", 20 * ms, 10 * ms
	if args := os.Getenv(victim); args != "" {
		r := open(t, args, sdr.Settings{SampleRate: 2 * units.MHz, Transmit: true})
		for signal := r.signal(frame); ; {
			opens := standin.Now().Truncate(frame) + frame
			clock.Real{}.Sleep(opens - standin.Now())
			must(t, r.Key(home, 10))
			_, err := r.writeBy(signal, opens+allowed)
			must(t, err)
			must(t, r.Drain())
		}
	}
	radio := usrp(t)
	process := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	process.Env = append(append(os.Environ(), radio.Env()...), victim+"="+radio.Args())
	process.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	must(t, process.Start())
	t.Cleanup(func() { _ = process.Wait() }) // the end of the test kills it
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 20 {
		since := standin.Now()
		standin.Await(t, "a burst", func() bool { return radio.Emissions().End() > since })
		// Every other freeze catches the process inside the driver.
		if i%2 == 0 {
			radio.Hang(standin.Write)
		}
		clock.Real{}.Sleep(time.Duration(random.Int64N(int64(frame))))
		must(t, process.Process.Signal(syscall.SIGSTOP))
		radio.Heal()
		clock.Real{}.Sleep(standin.Now().Truncate(frame) + frame + allowed + ms - standin.Now())
		must(t, process.Process.Signal(syscall.SIGCONT))
	}
	time.Sleep(frame)
	if late := radio.Emissions().Where(func(e standin.Emission) bool { return e.End > e.Start.Truncate(frame)+allowed }); len(late) > 0 {
		t.Errorf("on the air for %v outside the windows, first %+v", late.AirTime(), late[0])
	}
}

func TestWhatIsHeldBackIsNotReleasedLate(t *testing.T) {
	for name, model := range map[string]maker{"HackRF": standin.HackRF, "BladeRF": standin.BladeRF, "Pluto": standin.Pluto} {
		t.Run(name, func(t *testing.T) {
			radio := model(t, standin.Options{}).Attach()
			r := open(t, radio.Args(), transceiver())
			must(t, r.Key(home, 40))
			deadline := standin.Now() + 30*ms
			_, err := r.writeBy(r.signal(ms)[:1000], deadline)
			must(t, err)
			time.Sleep(30 * ms)
			must(t, r.Drain())
			if late := radio.Emissions().Since(deadline).Where(func(e standin.Emission) bool { return e.Gain > 0 }); len(late) > 0 {
				t.Errorf("on the air for %v after the deadline", late.AirTime())
			}
		})
	}
}

// A node pads a HackRF's last block itself, lets the signal run out and mutes.
func TestAHackRFBurstNeedsNoDrain(t *testing.T) {
	radio := hackRF(t)
	r := open(t, radio.Args(), transceiver())
	timing := r.Info().Timing
	for _, length := range []time.Duration{10 * ms, 50 * ms} {
		signal := r.signal(length)
		signal = append(signal, make([]complex64, timing.TXBlock-len(signal)%timing.TXBlock)...)
		eventually(t, func() error {
			must(t, r.Key(home, 10))
			since := standin.Now()
			deadline := since + timing.Latency + length + 2*ms
			_, err := r.writeBy(signal, deadline)
			must(t, err)
			clock.Real{}.Sleep(deadline - standin.Now())
			must(t, r.Mute())
			if got := radio.Emissions().Since(since).AirTime(); got < length-2*ms {
				return fmt.Errorf("a burst of %v was on the air for %v", length, got)
			}
			return nil
		})
	}
}

func TestBurstsStartEarlierForARadioThatReportsThemLate(t *testing.T) {
	const delay = 700 * time.Microsecond
	radio := standin.USRP(t, standin.Options{TXDelay: delay}).Attach()
	r := open(t, radio.Args(), transceiver())
	for range 10 {
		r.burst(home, 10)
	}
	eventually(t, func() error {
		since := standin.Now()
		r.burst(home, 10)
		if got, latency := radio.Emissions().Since(since).AirTime(), r.Info().Timing.Latency; got < 4*ms-10*time.Microsecond || latency < delay {
			return fmt.Errorf("a burst was on the air for %v, with a latency of %v", got, latency)
		}
		return nil
	})
}
