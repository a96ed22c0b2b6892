// Package modem holds the end-to-end tests of the user's modem: the built
// binary between ZeroMQ peers, on simulated air and on a stand-in radio. With
// the build tag gnuradio, the peer is the example flowgraph.
package modem
