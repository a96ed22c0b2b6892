#!/bin/sh
# Shows that the example flowgraph's packets cross a simulated link, before and
# after a handover, with Debian's GNU Radio.
set -eu
cd "$(dirname "$0")/.."

scripts/need-packages.sh gnuradio
exec go test -tags gnuradio -run GNURadio -count 1 -v ./test/modem ./daemon/internal/modem
