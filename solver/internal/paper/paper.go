// Package paper owns Algorithm 1 of Lu, Huang, Lu and Fan, "Channel Capacity
// Optimization via Exploiting Multi-SU Coexistence in Cognitive Radio
// Networks", as published: it holds the sum of interference at one receiver
// only, and does not look at the primary user's budget (equation 9).
package paper

import "math"

// cells is how many steps a receiver's headroom is cut into, as dynamic
// programming needs whole weights. Weights round up.
const cells = 2048

// A User is a secondary link at a given power.
type User struct {
	Power    float64 // a_i in watts
	Capacity float64 // B·log2(1 + δ·a_i), equation 7
	Headroom float64 // (T_L − T_N)·k·B in watts, which is β_i·L_i
}

// Select returns opt_x: for each user, whether it stays on the channel.
//
// gain(i, j) is from j's transmitter to i's receiver. The paper has one L_i for
// all that receiver i hears; with such gains, this is the paper's arithmetic.
// spend is told the work done for each row, and ends the loop by returning false.
func Select(users []User, gain func(i, j int) float64, spend func(work int) bool) []bool {
	best, bestCapacity := make([]bool, len(users)), 0.0
	var sack knapsack
	for i, anchor := range users {
		if anchor.Headroom < 0 {
			continue
		}
		// Equation 12: x_ij is 0 where i alone overloads j, ⌊β_j/a_i⌋ < 1.
		var items []item
		for j, other := range users {
			if j != i && anchor.Power*gain(j, i) <= other.Headroom {
				weight := math.Ceil(other.Power * gain(i, j) / anchor.Headroom * cells)
				items = append(items, item{id: j, weight: int(min(weight, cells+1)), value: other.Power})
			}
		}
		// Equations 13 and 14, then y_i.
		row, capacity := make([]bool, len(users)), 0.0
		for _, j := range append(sack.pack(items, cells), i) {
			row[j] = true
			capacity += users[j].Capacity
		}
		if capacity > bestCapacity {
			best, bestCapacity = row, capacity
		}
		if !spend(len(users)*10 + len(items)*cells/2) {
			break
		}
	}
	return best
}
