package fleet

import (
	"sync"
	"time"
)

// staleAfter is how long a message may wait to be sent. By then a heartbeat has
// more recent things to say.
const staleAfter = 250 * time.Millisecond

// An outbox stands between a control loop and a socket that may block. Each
// message states everything, so it keeps only the latest from or to each node.
type outbox[M any] struct {
	// filled has room for one token, which says that there is something to take.
	filled chan struct{}

	mu      sync.Mutex
	letters []letter[M]
	place   map[address]int
}

// An address is one run of one node.
type address struct {
	node    string
	session uint32
}

type letter[M any] struct {
	address
	message M
	posted  time.Time
}

func newOutbox[M any]() *outbox[M] {
	return &outbox[M]{filled: make(chan struct{}, 1), place: map[address]int{}}
}

func (o *outbox[M]) put(at address, message M) {
	l := letter[M]{at, message, time.Now()}
	o.mu.Lock()
	if i, waiting := o.place[at]; waiting {
		o.letters[i] = l
	} else {
		o.place[at] = len(o.letters)
		o.letters = append(o.letters, l)
	}
	o.mu.Unlock()
	select {
	case o.filled <- struct{}{}:
	default:
	}
}

// drain hands what is waiting and still fresh to send, which may block.
func (o *outbox[M]) drain(send func(node string, message M)) {
	o.mu.Lock()
	letters := o.letters
	o.letters = nil
	for i := range letters {
		delete(o.place, letters[i].address)
	}
	o.mu.Unlock()
	for i := range letters {
		if l := &letters[i]; time.Since(l.posted) < staleAfter {
			send(l.node, l.message)
		}
	}
}
