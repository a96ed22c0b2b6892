//go:build slow

package kernel

func init() { exhaustive = true }
