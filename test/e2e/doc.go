// Package e2e tests the built binary through the real libSoapySDR, on the
// stand-in radios, and judges it by what they radiate.
//
// The quick tests wait for things to happen and never time them. Those behind
// the build tag "slow" measure the figures in docs/benchmarks.md.
package e2e
