// Package search owns the default policy's search: sweeps and annealing find good
// plans, and branch and bound proves them optimal or bounds what they may miss.
//
// It knows only watts, gains and values. Receivers are numbered with the links'
// own first, so link j's receiver is receiver j, and the protected ones after.
package search

// Muted is the channel of a link that is off air.
const Muted = -1

// A Choice is a link's channel and the index of its power level.
type Choice struct{ Channel, Level int }

var off = Choice{Channel: Muted}

// A Link is what one link can do.
type Link struct {
	Watts  []float64 // its levels, ascending
	On     []Option  // by channel
	Weight float64
}

// An Option is a link on one channel. The zero Option can't be used.
type Option struct {
	Low      int       // the least usable level
	Value    []float64 // by level from Low on, never falling
	Headroom float64   // what its receiver may hear of other links, in watts
}

func (o *Option) usable() bool { return o.Low < len(o.Value) }
func (o *Option) top() int     { return len(o.Value) - 1 }

// A coupling is the share of a transmitter's power that crosses to or from a channel.
type coupling struct {
	channel int
	share   float64
}

// A Model is a problem to search.
type Model struct {
	// Bonus is the value of being on air at all, the same for every link.
	Bonus float64

	epsilon    float64 // differences of value below this are rounding
	links      []Link
	lightness  []float64   // by link: 1/weight
	guarded    []int       // by protected receiver, from 0: its channel
	gains      [][]float64 // [receiver][link]; 0 to its own
	protected  [][]int     // by channel: its protected receivers
	headroom   []float64   // by receiver, for the protected ones
	into, from [][]coupling
	leak       [][]float64 // [from][into]
	describe   func(link int, gains []float64) Link
}

// NewModel returns a model with the given number of protected receivers on each
// channel. describe returns a link and fills in the gains to its receiver. It is
// called when the link is first needed, as a thousand links take longer to
// describe than a short deadline allows.
func NewModel(links int, protected []int, leak func(from, into int) float64, describe func(link int, gains []float64) Link) *Model {
	channels := len(protected)
	m := &Model{
		links: make([]Link, links), protected: make([][]int, channels), describe: describe, lightness: make([]float64, links),
		into: make([][]coupling, channels), from: make([][]coupling, channels), leak: make([][]float64, channels),
	}
	receivers := links
	for c, count := range protected {
		for range count {
			m.protected[c] = append(m.protected[c], receivers)
			m.guarded = append(m.guarded, c)
			receivers++
		}
		m.leak[c] = make([]float64, channels)
		for d := range channels {
			if share := leak(c, d); share > 0 {
				m.leak[c][d] = share
				m.into[c] = append(m.into[c], coupling{d, share})
				m.from[d] = append(m.from[d], coupling{c, share})
			}
		}
	}
	m.gains, m.headroom = make([][]float64, receivers), make([]float64, receivers)
	return m
}

// Protect sets the headroom of a channel's k-th protected receiver, and returns
// its gains from every link, to be filled in.
func (m *Model) Protect(channel, k int, headroom float64) []float64 {
	r := m.protected[channel][k]
	m.headroom[r], m.gains[r] = headroom, make([]float64, len(m.links))
	return m.gains[r]
}

// load describes link j, less the levels at which it alone overloads a protected receiver.
// It returns the work done.
func (m *Model) load(j int) (work int) {
	if m.links[j].Watts != nil {
		return 0
	}
	// Fresh memory can cost more than filling it, so it too is taken as the budget allows.
	m.gains[j] = make([]float64, len(m.links))
	link := m.describe(j, m.gains[j])
	m.gains[j][j] = 0
	for c := range link.On {
		o := &link.On[c]
		for _, to := range m.into[c] {
			for _, r := range m.protected[to.channel] {
				for o.usable() && link.Watts[o.top()]*to.share*m.gains[r][j] > m.headroom[r] {
					o.Value = o.Value[:o.top()]
				}
			}
		}
	}
	m.links[j], m.lightness[j] = link, 1/link.Weight
	return gainWork*len(m.links) + levelWork*len(link.Watts)*len(link.On)
}

func (m *Model) option(j, c int) *Option { return &m.links[j].On[c] }

// A score is a plan's worth, with the two parts apart so that a large bonus costs no precision.
type score struct {
	served int
	rate   float64
}

// over returns by how much a is better than b, at the given bonus.
func (a score) over(b score, bonus float64) float64 {
	return float64(a.served-b.served)*bonus + (a.rate - b.rate)
}

// levelAt returns the highest level from low to high that is at most limit watts, or low-1.
func levelAt(watts []float64, low, high int, limit float64) int {
	for low <= high {
		if middle := (low + high) >> 1; watts[middle] <= limit {
			low = middle + 1
		} else {
			high = middle - 1
		}
	}
	return high
}
