package fleet

import (
	"io"
	"net"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/coexistd/coexistd/config"
)

// freezable returns the address of a relay to a server. While it is frozen, its
// connections stay open and nothing passes, as with a stopped process.
func freezable(t *testing.T, server string) (address string, freeze func()) {
	listener := listen(t)
	var gate sync.RWMutex
	pass := func(to, from net.Conn) {
		_, _ = io.Copy(gated{to, &gate}, from)
		_ = to.Close()
	}
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			if far, err := net.Dial("tcp", server); err == nil {
				go pass(near, far)
				go pass(far, near)
			}
		}
	}()
	return listener.Addr().String(), func() {
		gate.Lock()
		t.Cleanup(gate.Unlock)
	}
}

type gated struct {
	to   io.Writer
	gate *sync.RWMutex
}

func (g gated) Write(data []byte) (int, error) {
	g.gate.RLock()
	defer g.gate.RUnlock()
	return g.to.Write(data)
}

func TestAFrozenServerBlocksNothingAndIsGivenUp(t *testing.T) {
	t.Parallel()
	hub := serve(t, config.Fleet{})
	address, freeze := freezable(t, hub.server.Addr().String())
	node := join(t, config.Fleet{URL: address}, "tx")
	exchange(t, hub, node)
	freeze()

	// These are enough to fill the socket's buffers.
	report := sampleReport()
	report.Profile.Link = strings.Repeat("x", maxMessage/2)
	eventually(t, "the server is given up", func() bool {
		node.SendReport(report)
		return !node.isConnected()
	})
	node.SendReport(report)
	node.SendGrant(sampleGrant())
	node.Close()
}

func TestTheOutboxSendsOnlyTheLatestAndOnlyIfFresh(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		box := newOutbox[int]()
		box.put(address{"stale", 1}, 1)
		box.put(address{"a", 1}, 2)
		time.Sleep(staleAfter)
		box.put(address{"a", 1}, 3)
		box.put(address{"a", 2}, 4)
		var sent []int
		for range 2 {
			box.drain(func(_ string, message int) { sent = append(sent, message) })
		}
		if diff := cmp.Diff([]int{3, 4}, sent); diff != "" {
			t.Error(diff)
		}
	})
}
