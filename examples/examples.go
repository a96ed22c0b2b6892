// Package examples holds configs, scenarios and monitoring files to start from,
// and embeds the one that the demo plays.
package examples

import _ "embed" // for the demo's scenario

// Demo is the scenario of "coexistd demo".
//
//go:embed scenarios/demo.toml
var Demo string
