package coordinator

import (
	"cmp"
	"slices"
	"time"

	"github.com/coexistd/coexistd/internal/reason"
)

// postTurn is how long a monitor measures on one channel while others wait to be measured too.
const postTurn = 3 * time.Second

// postsOf lists, by a monitor's name, the channels on which it stands beside a protected receiver.
func postsOf(channels []*channel) map[string][]*channel {
	posts := map[string][]*channel{}
	for _, ch := range channels {
		for _, p := range ch.protected {
			if p.Monitor != "" && !slices.Contains(posts[p.Monitor], ch) {
				posts[p.Monitor] = append(posts[p.Monitor], ch)
			}
		}
	}
	return posts
}

// post returns the channel that a monitor looks at in every frame; it only visits the others.
func (c *Coordinator) post(m *member) *channel {
	home, posts := c.home(m), c.posts[m.name]
	if len(posts) <= 1 {
		return slices.Concat(posts, []*channel{home})[0]
	}
	// Losses that matter now and are unverified come first, in turns.
	doubted := slices.DeleteFunc(slices.Clone(posts), func(ch *channel) bool {
		return !ch.heard || !c.anyLink(func(l *link) bool {
			return l.channel == ch && slices.ContainsFunc(ch.protected, func(p *protected) bool { return p.Monitor == m.name && p.unverified(l) })
		})
	})
	if len(doubted) > 0 {
		return doubted[int((c.now-c.began)/postTurn)%len(doubted)]
	}
	for _, concerns := range []func(l *link, ch *channel) bool{
		func(l *link, ch *channel) bool { return l.channel == ch && !ch.heard },
		func(l *link, ch *channel) bool { return l.channel == ch },
		func(l *link, ch *channel) bool { return l.channel.Band.Overlap(ch.Band) > 0 },
		func(l *link, ch *channel) bool { return c.harms(l.channel.Band, ch) },
	} {
		wanted := func(ch *channel) bool { return c.anyLink(func(l *link) bool { return concerns(l, ch) }) }
		if slices.Contains(posts, home) && wanted(home) {
			return home
		}
		if i := slices.IndexFunc(posts, wanted); i >= 0 {
			return posts[i]
		}
	}
	return posts[max(0, slices.Index(posts, home))]
}

// anyLink reports whether a link that the last plan has on air passes a test.
func (c *Coordinator) anyLink(test func(*link) bool) bool {
	return slices.ContainsFunc(c.links, func(l *link) bool { return (l.power != nil || l.target.Transmit) && test(l) })
}

// inUse reports whether the last plan has a link on the channel, or on one that overlaps it.
func (c *Coordinator) inUse(ch *channel) bool {
	return slices.ContainsFunc(c.links, func(l *link) bool { return l.power != nil && l.channel.Band.Overlap(ch.Band) > 0 })
}

// hasLinks is inUse for muted links too.
func (c *Coordinator) hasLinks(ch *channel) bool {
	return slices.ContainsFunc(c.links, func(l *link) bool { return !l.trouble.Given() && l.channel.Band.Overlap(ch.Band) > 0 })
}

// missingMonitor says which monitor cannot tell that a channel is clear, if any.
//
// One that has to leave a channel that is in use leaves it occupied for as long as
// it is needed elsewhere. Else the links would come and go with their own absence.
func (c *Coordinator) missingMonitor(ch *channel) (why reason.Reason) {
	for _, p := range ch.protected {
		if p.Monitor == "" {
			continue
		}
		m := c.activeMonitor(p, ch)
		if m == nil {
			return reason.Of(reason.MonitorMissing, p.Monitor, ch.Name)
		}
		switch post := c.post(m); {
		case post.Band.Overlap(ch.Band) > 0:
			p.unwatched = p.unwatched && post == ch && !c.checkedLately(m, ch)
		case c.anyLink(func(l *link) bool { return l.channel == ch }):
			p.unwatched = true
		default:
			p.unwatched = p.unwatched && c.inUse(post)
		}
		if p.unwatched {
			why = cmp.Or(why, reason.Of(reason.MonitorElsewhere, p.Monitor, ch.Name))
		}
	}
	return why
}

// checkedLately reports whether a monitor would have caught beacons on a channel by now.
func (c *Coordinator) checkedLately(m *member, ch *channel) bool {
	s, o := c.timing.schedule, &m.observations[ch.index]
	return !s.Checks() || o.Checked && c.now-o.checkedAt < s.ClearanceLife()+c.heartbeat()
}

// awaitedMonitor returns the name of one that has yet to check a channel that it has come to, if any.
func (c *Coordinator) awaitedMonitor(ch *channel) string {
	for _, p := range ch.protected {
		if len(c.posts[p.Monitor]) > 1 {
			if m := c.activeMonitor(p, ch); m == nil || !c.checkedLately(m, ch) && !c.watchesFromBeside(m, ch) {
				return p.Monitor
			}
		}
	}
	return ""
}

// watchesFromBeside reports whether a monitor has checked a post that overlaps the channel.
func (c *Coordinator) watchesFromBeside(m *member, ch *channel) bool {
	post := c.post(m)
	return post.Band.Overlap(ch.Band) > 0 && c.checkedLately(m, post)
}

// awaitsMonitors holds a Term's first plan back for a moment while the monitors
// join and check, so that links do not flee from channels that are about to prove clear.
func (c *Coordinator) awaitsMonitors() bool {
	s := c.timing.schedule
	patience := missedHeartbeats*c.heartbeat() + time.Duration(min(len(c.channels), 4))*(s.Cycle.Check+2*s.Period)
	return c.plans == 0 && c.now < c.opens+patience &&
		slices.ContainsFunc(c.channels, func(ch *channel) bool { return c.missingMonitor(ch).Given() })
}

// activeMonitor returns the monitor beside a protected receiver, if it is
// keeping watch, and has listened for long enough to have caught beacons.
func (c *Coordinator) activeMonitor(p *protected, ch *channel) *member {
	for _, m := range c.members {
		if o := m.observations[ch.index]; m.name == p.Monitor && !m.trouble().Given() && c.fresh(o) && (o.vouches || !c.timing.schedule.Checks()) {
			return m
		}
	}
	return nil
}
