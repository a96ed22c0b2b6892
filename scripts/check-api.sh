#!/usr/bin/env bash
# Fails if a program written against the released libraries would no longer build.
# usage: check-api.sh APIDIFF
set -euo pipefail
apidiff=$(realpath "$1")
cd "$(dirname "$0")/.."

module=$(go list -m)
released=$(scripts/released-source.sh)
run() { "$apidiff" -m "$@" "$module" 2> >(grep -v '^Ignoring internal' >&2); }
[ -f "$released.api" ] || (cd "$released" && run -w "$released.api")

# What is under test/ serves this project's own tests.
changes=$(run -incompatible "$released.api")
if breaks=$(grep -v -e '^- \./test/' -e "^- package $module/test/" -e '^$' <<<"$changes"); then
	printf 'The released API is broken:\n%s\n' "$breaks" >&2
	exit 1
fi
echo "The released API is whole."
