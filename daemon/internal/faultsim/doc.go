// Package faultsim tests the fleet's safety rules under seeded faults, in
// virtual time. The nodes, the coordinators and the lease are the real ones;
// the network, the key-value store and the hosts' clocks are simulated, and the
// simulator's referee judges what reaches the air.
//
//	go test ./daemon/internal/faultsim -schedules 10000     many schedules
//	go test ./daemon/internal/faultsim -first 4711 -schedules 1 -v     one, with its log
package faultsim
