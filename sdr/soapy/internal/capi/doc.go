// Package capi owns the calls into libSoapySDR: it loads the library at run
// time, copies results out of C memory and turns exceptions into errors. It
// knows nothing of particular radios, and always addresses channel 0.
//
// Without cgo the package is empty.
package capi
