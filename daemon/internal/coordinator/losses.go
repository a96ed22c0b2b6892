package coordinator

import (
	"slices"

	"github.com/coexistd/coexistd/config"
	"github.com/coexistd/coexistd/internal/bounds"
	"github.com/coexistd/coexistd/units"
)

// A lossCache holds the last Problem's matrix, which is never modified. A
// primary user's coming and going, which is when time matters, leaves all of it
// valid, and a link's coming and going all but one row and column.
type lossCache struct {
	links  []*link
	matrix [][]units.Decibel
}

// forget drops what is known of a link's paths.
func (cache *lossCache) forget(l *link) {
	if i := slices.Index(cache.links, l); i >= 0 {
		cache.links[i] = nil
	}
}

// lossMatrix returns the loss to each link's receiver from each link's transmitter.
func (c *Coordinator) lossMatrix(links []*link) [][]units.Decibel {
	old := c.losses
	if slices.Equal(links, old.links) {
		return old.matrix
	}
	was := make([]int, len(links))
	for i, l := range links {
		was[i] = slices.Index(old.links, l)
	}
	matrix := make([][]units.Decibel, len(links))
	for i, to := range links {
		matrix[i] = make([]units.Decibel, len(links))
		for j, from := range links {
			switch {
			case was[i] >= 0 && was[j] >= 0:
				matrix[i][j] = old.matrix[was[i]][was[j]]
			case i == j:
				matrix[i][j] = c.ownLoss(to)
			default:
				matrix[i][j] = c.interferenceLoss(from, to.site.rx, to.name)
			}
		}
	}
	c.losses = lossCache{slices.Clone(links), matrix}
	return matrix
}

// statedLoss returns the loss from a link to the first of the names that has
// one in the coordinator's own table, or else in the transmitter's config.
func (c *Coordinator) statedLoss(from *link, names ...string) (units.Decibel, bool) {
	for _, name := range names {
		if loss, ok := c.Zone.Losses.Known[config.Path{From: from.name, To: name}]; ok {
			return loss, true
		}
	}
	loss, ok := from.site.losses[names[0]]
	return loss, ok
}

func (c *Coordinator) canModel(from, to *units.Position) bool {
	return c.Zone.Losses.Model != nil && from != nil && to != nil
}

// interferenceLoss returns the loss from a link to a receiver that is not its
// own. Where nothing is known of the path, it is taken to lose nothing.
func (c *Coordinator) interferenceLoss(from *link, at *units.Position, names ...string) units.Decibel {
	if loss, ok := c.statedLoss(from, names...); ok {
		return loss
	}
	if c.canModel(from.site.tx, at) {
		return min(max(0, c.Zone.Losses.Model.Between(*from.site.tx, *at)-c.Zone.Losses.Margin), bounds.Loss.Most)
	}
	return 0
}

// protectedLoss returns the loss to a protected receiver, before any correction.
// A survey measures it at the monitor that stands beside the receiver.
func (c *Coordinator) protectedLoss(from *link, p *protected) units.Decibel {
	return c.interferenceLoss(from, p.Position, p.Name, p.Monitor)
}

func (c *Coordinator) knowsOwnLoss(l *link) bool {
	_, stated := c.statedLoss(l, l.name)
	return stated || c.canModel(l.site.tx, l.site.rx)
}

// ownLoss returns the loss of a link for which knowsOwnLoss holds.
func (c *Coordinator) ownLoss(l *link) units.Decibel {
	if loss, ok := c.statedLoss(l, l.name); ok {
		return loss
	}
	return min(c.Zone.Losses.Model.Between(*l.site.tx, *l.site.rx), bounds.Loss.Most)
}
