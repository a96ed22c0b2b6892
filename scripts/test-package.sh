#!/bin/bash
# Shows that coexistd works away from the checkout: after "go install" from a
# fresh clone, and from the Debian package under a real systemd. The package goes
# into a throwaway container, so that part needs root or sudo.
#
# Usage: scripts/test-package.sh [DEB]
set -euo pipefail
deb=${1:+$(realpath "$1")}
cd "$(dirname "$0")/.."

scripts/need-packages.sh systemd procps curl iproute2 soapysdr0.8-module-hackrf
deb=${deb:-$PWD/$(scripts/package.sh)}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

echo "== go install from a fresh clone runs the demo"
git clone -q . "$scratch/clone"
(cd "$scratch/clone" && GOBIN=$scratch/bin go install ./cmd/coexistd)
rm -rf "$scratch/clone"
(cd "$scratch" && bin/coexistd demo --duration 5s --listen 127.0.0.1:0 >demo.txt)
grep 'comes on' "$scratch/demo.txt"

sudo=
[ "$(id -u)" -eq 0 ] || sudo=sudo
$sudo packaging/test/container.sh packaging/test/lifecycle.sh "$deb"
