#!/usr/bin/env bash
# Unpacks the latest release from git's history, and prints its folder.
set -euo pipefail
cd "$(dirname "$0")/.."

commit=cc2aab8
dir=$PWD/.cache/released-$commit
if [ ! -d "$dir" ]; then
	git cat-file -e "$commit^{commit}" || { echo "the release $commit is not in this clone; fetch the whole history" >&2; exit 1; }
	mkdir -p .cache
	work=$(mktemp -d "$dir.XXXXXX")
	git archive "$commit" | tar -x -C "$work"
	mv -T "$work" "$dir" 2>/dev/null || rm -r "$work" # another run was quicker
fi
echo "$dir"
