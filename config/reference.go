package config

import _ "embed"

var (
	//go:embed reference.toml
	reference string
	//go:embed starter.toml
	starter string
)

// Reference returns a config that shows every key with a comment. It loads as
// it stands, and transmits nothing.
func Reference() []byte { return []byte(reference) }

// Starter returns a short commented config for one host. It transmits nothing.
func Starter() []byte { return []byte(starter) }
