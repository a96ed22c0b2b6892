#!/bin/bash
# Runs each fuzz test in turn. Go keeps an input that fails under the package's
# testdata/fuzz; commit it with the fix, and it stays as a test.
set -euo pipefail
cd "$(dirname "$0")/.."

git grep -oE '^func Fuzz\w+' -- '*_test.go' | while IFS=': ' read -r file _ name; do
	go test "./$(dirname "$file")" -run '^$' -fuzz "^$name\$" -fuzztime "${FUZZTIME:-20s}" -fuzzminimizetime 1x </dev/null
done
