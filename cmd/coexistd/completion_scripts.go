package main

// completionScripts only carry words to and from completeCommand.
var completionScripts = map[string]string{
	"bash": `# bash completion for coexistd
_coexistd() {
	# COMP_WORDS would be split at every "=" and ":" too.
	local typed=${COMP_LINE:0:COMP_POINT} words line
	read -a words <<<"$typed"
	[[ $typed == *[^\\][[:blank:]] ]] && words+=("")
	COMPREPLY=()
	while IFS= read -r line; do
		if [[ $line == ` + wantsFile + ` ]]; then
			compopt -o default
		else
			COMPREPLY+=("${line%%$'\t'*}")
		fi
	done < <("${1/#\~\//$HOME/}" __complete -- "${words[@]:1}" 2>/dev/null)
}
complete -F _coexistd coexistd
`,

	"zsh": `#compdef coexistd
_coexistd() {
	local -a lines
	lines=(${(f)"$(${~words[1]} __complete -- "${(@Q)words[2,CURRENT-1]}" "$PREFIX" 2>/dev/null)"})
	compset -P 1 '--*='
	if [[ $lines[1] == ` + wantsFile + ` ]]; then
		_files
	else
		lines=("${(@)lines/$'\t'/:}")
		_describe coexistd lines
	fi
}
if [[ $funcstack[1] == _coexistd ]]; then
	_coexistd "$@"
else
	compdef _coexistd coexistd
fi
`,

	"fish": `# fish completion for coexistd
function __coexistd_ask
	set -l words (commandline -opc)
	set -l word (commandline -ct)
	type -q -- $words[1]; or set words[1] coexistd
	set -l flag (string match -r -- '^--[^=]+=' "$word")
	for line in ($words[1] __complete -- $words[2..] "$word" 2>/dev/null)
		if test "$line" = ` + wantsFile + `
			echo $line
		else
			echo "$flag$line"
		end
	end
end
complete -c coexistd -f -a '(__coexistd_ask | string match -v -- ` + wantsFile + `)'
complete -c coexistd -F -n '__coexistd_ask | string match -q -- ` + wantsFile + `'
`,
}
