#!/bin/bash
# Prints the package's copyright file: our licence, and the licences and notices
# of all that is linked or embedded in the binary.
set -euo pipefail
shopt -s nullglob nocaseglob
cd "$(dirname "$0")/.."

apache=/usr/share/common-licenses/Apache-2.0

# Debian keeps one copy of the Apache terms. Whatever a file adds to them stays.
quote() {
	printf '\n%s\n%s\n\n' "================================================================================" "$1"
	if grep -q 'END OF TERMS AND CONDITIONS' "$2"; then
		sed "/TERMS AND CONDITIONS FOR USE, REPRODUCTION/,/END OF TERMS AND CONDITIONS/c\\   [The terms are in $apache.]" "$2"
	else
		cat "$2"
	fi
}

cat <<END
coexistd
Source: https://github.com/coexistd/coexistd
Copyright 2026 The coexistd authors

Licensed under the Apache License, Version 2.0, which is in
$apache.

The program also contains the following works, each under its own terms.
END

quote "Go $(go env GOVERSION)" "$(go env GOROOT)/LICENSE"
for file in daemon/internal/web/page/vendor/*LICENSE*; do
	quote "$(basename "${file%%.LICENSE*}")" "$file"
done

# A package may have a licence of its own, anywhere up to its module's root.
# FreeType offers two, of which we take its own, the FTL.
go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}}@{{.Version}}|{{.Dir}}|{{$.Dir}}{{end}}{{end}}' ./cmd/coexistd |
	while IFS='|' read -r module root dir; do
		found=
		while [[ $dir == "$root"* ]]; do
			for file in "$dir"/{licen[cs]e,copying,notice,licenses/ftl}*; do
				[[ -f $file && $file != *.go ]] && found=yes && echo "$module ${file#"$root"/}|$file"
			done
			dir=${dir%/*}
		done
		[ -n "$found" ] || { echo "$module has no licence file" >&2 && exit 1; }
	done | LC_ALL=C sort -u |
	while IFS='|' read -r title file; do quote "$title" "$file"; done
