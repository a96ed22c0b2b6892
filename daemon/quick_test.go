//go:build !slow

package daemon

const thorough = false
