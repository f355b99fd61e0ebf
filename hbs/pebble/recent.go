package pebble

import "sync"

// A generation of [recent] has so many keys, each of so many bytes at most with its value.
const recentKeys, recentValue = 1 << 13, 256

// recent has the small values that were read lately, and the keys that had none. A chain asks
// about one coin for its mempool, for each draft and for the block, and a map answers many times
// sooner than Pebble does.
type recent struct {
	mu           sync.Mutex
	newer, older map[string][]byte
	// edition grows as a write begins and as it ends, so it is odd during one.
	edition uint64
}

// get also returns the edition with which to add a value that it lacks.
func (r *recent) get(key []byte) (value []byte, edition uint64, ok bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if value, ok = r.newer[string(key)]; !ok {
		value, ok = r.older[string(key)]
	}
	return value, r.edition, ok
}

// add keeps a value, unless a write may have come between its read and now.
func (r *recent) add(key, value []byte, edition uint64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if edition != r.edition || edition%2 == 1 {
		return
	}
	if r.newer == nil || len(r.newer) == recentKeys {
		r.older, r.newer = r.newer, make(map[string][]byte)
	}
	r.newer[string(key)] = value
}

// write forgets the keys that a commit changes, and runs it. Only one may run at a time.
func (r *recent) write(keys [][]byte, commit func() error) error {
	r.turn(keys)
	defer r.turn(nil)
	return commit()
}

func (r *recent) turn(forget [][]byte) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.edition++
	for _, key := range forget {
		delete(r.newer, string(key))
		delete(r.older, string(key))
	}
}
