// Package version owns the answer to "which build is this?".
package version

import (
	"cmp"
	"runtime/debug"
)

// release overrides the module's version, for builds outside a repository:
//
//	go build -ldflags "-X github.com/coexistd/coexistd/internal/version.release=1.2.0"
var release string

// String returns the release, or else the version that Go stamped, or else "devel".
func String() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "(devel)" {
		return cmp.Or(release, info.Main.Version, "devel")
	}
	return cmp.Or(release, "devel")
}

// Revision returns the commit that was built, marked "-dirty" if the tree had
// changes, or "unknown".
func Revision() string {
	settings := map[string]string{}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, s := range info.Settings {
			settings[s.Key] = s.Value
		}
	}
	revision := cmp.Or(settings["vcs.revision"], "unknown")
	if settings["vcs.modified"] == "true" {
		revision += "-dirty"
	}
	return revision
}
