// Package released owns the tests of what users were promised: that what they
// stored with the released program still opens, and that its hosts still work in
// a zone with newer ones. The released program wrote the files in testdata/v1,
// all but host.toml, and is itself built from git's history.
package released
