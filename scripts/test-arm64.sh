#!/bin/bash
# Cross-compiles the spectrum kernel's tests for 64-bit ARM and runs them under
# emulation. This checks the NEON variant's results; it says nothing of its speed.
# Needs gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and qemu-user.
#
# Usage: scripts/test-arm64.sh [go test flags]
set -euo pipefail
cd "$(dirname "$0")/.."

for tool in aarch64-linux-gnu-gcc qemu-aarch64; do
	if ! command -v "$tool" >/dev/null; then
		echo "$tool not found: install gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and qemu-user" >&2
		exit 1
	fi
done

# The Cortex-A53 has no extensions, so whatever runs on it runs on every arm64 host.
export GOARCH=arm64 CGO_ENABLED=1 CC=aarch64-linux-gnu-gcc KERNEL_TEST_VARIANT=neon
exec go test -exec 'qemu-aarch64 -cpu cortex-a53 -L /usr/aarch64-linux-gnu' "$@" ./sensing/internal/kernel
