//go:build bench

package solver_test

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/coexistd/coexistd/solver"
	"github.com/coexistd/coexistd/solver/internal/testbed"
	"github.com/coexistd/coexistd/units"
)

var highsCache = flag.String("highs-cache", "", "a folder that keeps the results of HiGHS between runs")

// firstSeed keeps the benchmarks off the problems that the search's constants were chosen on.
const firstSeed = 1000

type peerResult struct {
	Value   float64 `json:"value_bps"`
	Optimal bool    `json:"optimal"`
	Seconds float64 `json:"cpu_seconds"`
}

func highs(b *testing.B, p *solver.Problem, cache string) (result peerResult) {
	problem, err := json.Marshal(p)
	if err != nil {
		b.Fatal(err)
	}
	path := filepath.Join(cache, fmt.Sprintf("%x.json", sha256.Sum256(problem)))
	out, err := os.ReadFile(path)
	if err != nil {
		command := exec.Command("/usr/bin/python3", "testdata/highs.py", "30")
		command.Stdin, command.Stderr = bytes.NewReader(problem), os.Stderr
		if out, err = command.Output(); err == nil && cache != "" {
			err = os.WriteFile(path, out, 0o600)
		}
	}
	if err == nil {
		err = json.Unmarshal(out, &result)
	}
	if err != nil {
		b.Fatal(err)
	}
	return result
}

// cpuTime is that of the whole process, so it does not count waiting for a core.
func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it can't fail for RUSAGE_SELF
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// within solves under a time limit. A run that spent over a tenth of it
// waiting for a core measures the machine, so it is made again, up to a point.
func within(b *testing.B, p *solver.Problem, limit time.Duration) (plan solver.Plan, took time.Duration) {
	for range 50 {
		runtime.GC()
		start, cpu := time.Now(), cpuTime()
		plan, _ = solver.Solve(p, solver.Options{TimeLimit: limit}) // an error leaves no plan, which fails below
		took, cpu = time.Since(start), cpuTime()-cpu
		if mustBeFeasible(b, p, plan); took-cpu < limit/10 {
			return plan, took
		}
	}
	b.Logf("the machine is busy: a run of %v did not have a core to itself", limit)
	return plan, took
}

// forCPU solves under a limit on its thread's CPU time, so that waiting for a core does not count.
func forCPU(b *testing.B, p *solver.Problem, limit time.Duration, seed uint64) solver.Plan {
	runtime.GC()
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	used := func() time.Duration {
		var now unix.Timespec
		_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &now) // every Linux has this clock
		return time.Duration(now.Nano())
	}
	start := used()
	plan, _ := solver.SolveOn(p, solver.Options{TimeLimit: limit, Seed: seed}, func() time.Duration { return used() - start }) // as in within
	mustBeFeasible(b, p, plan)
	return plan
}

// BenchmarkShortSearch reports values on 3 channels as shares of what 10 s finds.
// "daemon" has its defaults: 5 ms for each 64 links, and then 1.5 s, or less for under 64, to search on from that plan.
func BenchmarkShortSearch(b *testing.B) {
	const problems, tries = 4, 5
	for _, links := range []int{32, 64, 256, 1000} {
		b.Run(fmt.Sprint(links), func(b *testing.B) {
			metrics := map[string]float64{}
			note := func(name string, share units.BitRate) {
				metrics[name+"-mean"] += float64(share) / problems
				metrics[name+"-worst"] = min(cmp.Or(metrics[name+"-worst"], math.Inf(1)), float64(share))
			}
			for seed := range uint64(problems) {
				p := testbed.Problem(links, 3, firstSeed+seed)
				long := forCPU(b, p, 10*time.Second, 0)
				for _, limit := range []time.Duration{10 * time.Millisecond, 20 * time.Millisecond, 100 * time.Millisecond} {
					var sum units.BitRate
					for try := range uint64(tries) {
						sum += forCPU(b, p, limit, try).Value
					}
					note(limit.String(), sum/tries/long.Value)
				}
				if links > 256 {
					continue
				}
				first, _ := within(b, p, time.Duration((links+63)/64)*5*time.Millisecond)
				zone := p.After(first)
				if better := forCPU(b, zone, time.Duration(min(links, 64))*1500*time.Millisecond/64, 0); solver.Improves(zone, better) {
					zone = zone.After(better)
				}
				note("daemon", solver.InForce(zone).Value/solver.InForce(p.After(long)).Value)
			}
			report(b, metrics)
		})
	}
}

// BenchmarkAgainstHiGHS reports our worst value as a ratio to that of HiGHS after 30 s.
func BenchmarkAgainstHiGHS(b *testing.B) {
	for _, size := range []struct{ links, channels, problems int }{
		{12, 1, 3}, {8, 3, 2}, {24, 1, 2}, {32, 1, 2}, {12, 3, 2}, {16, 3, 2}, {32, 3, 1}, {64, 1, 1}, {100, 3, 1},
	} {
		b.Run(fmt.Sprintf("%dx%d", size.links, size.channels), func(b *testing.B) {
			quick, slow, greedy, seconds, proved := math.Inf(1), math.Inf(1), math.Inf(1), 0.0, 0.0
			for seed := range uint64(size.problems) {
				p := testbed.Problem(size.links, size.channels, firstSeed+seed)
				peer := highs(b, p, *highsCache)
				at10 := forCPU(b, p, 10*time.Millisecond, 0)
				at100 := forCPU(b, p, 100*time.Millisecond, 0)
				if peer.Value > float64(at100.UpperBound)*(1+1e-5) {
					b.Errorf("seed %d: HiGHS found %g, above our bound of %g", seed, peer.Value, at100.UpperBound)
				}
				quick, slow = min(quick, float64(at10.Value)/peer.Value), min(slow, float64(at100.Value)/peer.Value)
				greedy, seconds = min(greedy, testbed.Greedy(p)/peer.Value), seconds+peer.Seconds
				if peer.Optimal {
					proved++
				}
			}
			report(b, map[string]float64{
				"10ms/HiGHS": quick, "100ms/HiGHS": slow, "greedy/HiGHS": greedy,
				"HiGHS-proved": proved, "HiGHS-cpu-s": seconds / float64(size.problems),
			})
		})
	}
}

// BenchmarkProof compares the time to prove optimality for 16 links on one channel.
func BenchmarkProof(b *testing.B) {
	var ours, theirs float64
	for seed := range uint64(10) {
		p := testbed.Problem(16, 1, firstSeed+seed)
		peer, start := highs(b, p, ""), cpuTime()
		plan := solve(b, p, solver.Options{TimeLimit: time.Minute})
		ours, theirs = ours+(cpuTime()-start).Seconds(), theirs+peer.Seconds
		// HiGHS calls a gap of 1e-4 optimal.
		if !plan.Optimal || peer.Optimal && math.Abs(float64(plan.Value)/peer.Value-1) > 1e-4 {
			b.Errorf("seed %d: we have %g (proved: %v), HiGHS has %+v", seed, plan.Value, plan.Optimal, peer)
		}
	}
	report(b, map[string]float64{"ours-cpu-s": ours, "HiGHS-cpu-s": theirs, "HiGHS/ours": theirs / ours})
}

// BenchmarkAgainstOptimum counts the problems on which a short search falls short of the proved optimum.
func BenchmarkAgainstOptimum(b *testing.B) {
	for _, size := range [][2]int{{12, 1}, {12, 2}, {12, 3}, {16, 1}, {24, 1}, {32, 1}} {
		b.Run(fmt.Sprintf("%dx%d", size[0], size[1]), func(b *testing.B) {
			counts := map[string]float64{"10ms-short": 0, "10ms-short-1%": 0, "100ms-short-0.1%": 0}
			for seed := range uint64(100) {
				p := testbed.Problem(size[0], size[1], firstSeed+seed)
				best := solve(b, p, solver.Options{TimeLimit: time.Minute})
				if !best.Optimal {
					b.Fatalf("seed %d: no proof", seed)
				}
				at10 := forCPU(b, p, 10*time.Millisecond, 0)
				at100 := at10
				if !at10.Optimal {
					at100 = forCPU(b, p, 100*time.Millisecond, 0)
				}
				for name, short := range map[string]bool{
					"10ms-short": at10.Value < best.Value*(1-1e-8), "10ms-short-1%": at10.Value < best.Value*0.99,
					"100ms-short-0.1%": at100.Value < best.Value*0.999, "10ms-proved": at10.Optimal,
				} {
					if short {
						counts[name]++
					}
				}
			}
			report(b, counts)
		})
	}
}

// BenchmarkThousand compares 1,000 links on 3 channels with the greedy peer.
func BenchmarkThousand(b *testing.B) {
	var gains []float64
	for seed := range uint64(3) {
		p := testbed.Problem(1000, 3, firstSeed+seed)
		plan := forCPU(b, p, 500*time.Millisecond, 0)
		gains = append(gains, float64(plan.Value)/testbed.Greedy(p))
	}
	report(b, map[string]float64{"least/greedy": slices.Min(gains), "most/greedy": slices.Max(gains)})
}

// BenchmarkDeadline reports by how much the latest of ten calls is late; negative is early.
func BenchmarkDeadline(b *testing.B) {
	for _, links := range []int{16, 100, 1000} {
		for _, limit := range []time.Duration{time.Millisecond, 10 * time.Millisecond, 50 * time.Millisecond} {
			b.Run(fmt.Sprintf("%dx3/%v", links, limit), func(b *testing.B) {
				late := -limit
				for seed := range uint64(10) {
					_, took := within(b, testbed.Problem(links, 3, firstSeed+seed), limit)
					late = max(late, took-limit)
				}
				report(b, map[string]float64{"ms-late": late.Seconds() * 1000})
			})
		}
	}
}

func report(b *testing.B, metrics map[string]float64) {
	b.ReportMetric(0, "ns/op") // the time of a whole comparison says nothing
	for unit, value := range metrics {
		b.ReportMetric(value, unit)
	}
}
