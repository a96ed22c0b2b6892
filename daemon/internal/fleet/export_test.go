package fleet

// The tests of access need package testbed, which imports this one. They stand
// outside it, and borrow these helpers.
type Host = host

var (
	JoinHost   = join
	Exchange   = exchange
	Eventually = eventually
	Dial       = dial
	Must       = must
)
