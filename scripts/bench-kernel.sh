#!/bin/bash
# Races the spectrum kernel against FFTW + VOLK on one thread and prints a table.
# Needs libfftw3-dev and libvolk2-dev (libvolk-dev on newer systems).
# Do not pin it to one core: there, the Go runtime's monitor thread slows short C calls.
#
# Usage: scripts/bench-kernel.sh [test flags, such as -test.bench=Peer/block/cf32]
set -euo pipefail
cd "$(dirname "$0")/.."

tmp=$(mktemp -d)
trap 'rm -rf "$tmp"' EXIT
go test -c -tags bench -o "$tmp/bench" ./sensing/internal/kernel

"$tmp/bench" -test.run='^$' -test.bench=. -test.benchtime=300ms "$@" | awk '
	/^Benchmark/ && NF > 2 {
		split("", metric)
		for (i = 3; i < NF; i += 2) metric[$(i + 1)] = $i
		sub(/-[0-9]+$/, "", $1)
		printf "%-30s", substr($1, length("Benchmark") + 1)
		n = split("fftw+volk avx512 avx2 neon generic go-dsp gonum", names)
		for (i = 1; i <= n; i++) {
			if (!((names[i] "-MS/s") in metric)) continue
			printf "  %s %5.0f MS/s", names[i], metric[names[i] "-MS/s"]
			if ((names[i] "-ratio") in metric) printf " %.2fx", metric[names[i] "-ratio"]
		}
		print ""
		next
	}
	!/^(goos|goarch|pkg|PASS)/'
