// Package docs tests the manual: it runs the commands of README.md and docs/*.md
// as they are written, with the built binary and no network but loopback.
//
// Each page has a new folder, which holds a copy of examples/, and its steps run
// in order. A step is an HTML comment on the line above a fenced block:
//
//	<!-- run -->               every command in the block must succeed
//	<!-- run: exit 1 -->       the block, pasted into a plain shell, must end with this status
//	<!-- run: until TEXT -->   it gets Ctrl-C once it has printed TEXT, and must then succeed
//	<!-- output -->            the last run printed these lines, in order; "..." is any text
//	<!-- file: PATH -->        the block is written to this file
//	<!-- append: PATH -->      or added to its end
//	<!-- not run: REASON -->   the block needs what a test lacks, such as a radio
//
// One step has no block, and does what the text asks the reader to do by hand:
//
//	<!-- do: COMMAND -->
//
// A cd lasts to the end of the page, and a variable to the end of its block. On
// a page that has any step, every sh block must have one.
package docs
