package analysis

const (
	// cellSize is the samples in a cell, the unit of time in which bursts are sought.
	cellSize = 16
	// blockCells is the cells in the shortest pause that shows the noise floor.
	blockCells = 4
)

// A cell is all that is kept of a few samples. Their power about any DC offset
// follows from it, so the offset need not be known while they are read.
type cell struct {
	mean     complex64
	variance float32
}

func (c cell) power(dc complex64) float32 {
	d := c.mean - dc
	return c.variance + real(d)*real(d) + imag(d)*imag(d)
}

// summarise returns the cell of some samples. Sums are taken about the first
// one, so that a large offset costs no precision and equal samples give exactly zero.
func summarise(samples []complex64) cell {
	var sumI, sumQ, squaresI, squaresQ float32
	for _, x := range samples {
		i, q := real(x)-real(samples[0]), imag(x)-imag(samples[0])
		sumI, sumQ, squaresI, squaresQ = sumI+i, sumQ+q, squaresI+i*i, squaresQ+q*q
	}
	scale := 1 / float32(len(samples))
	i, q := sumI*scale, sumQ*scale
	return cell{samples[0] + complex(i, q), max(0, (squaresI+squaresQ)*scale-i*i-q*q)}
}

// appendCells appends the whole cells of samples.
func appendCells(cells []cell, samples []complex64) []cell {
	for ; len(samples) >= cellSize; samples = samples[cellSize:] {
		cells = append(cells, summarise(samples[:cellSize]))
	}
	return cells
}

// pool returns the cell of a block's samples together.
func pool(block []cell) cell {
	var whole cell
	for _, c := range block {
		whole.mean += c.mean
	}
	whole.mean = complex(real(whole.mean)/blockCells, imag(whole.mean)/blockCells)
	for _, c := range block {
		whole.variance += c.power(whole.mean) / blockCells
	}
	return whole
}
