package hdf5

import "sync"

const (
	collectionCacheBytes = 4 << 20
	// chunkCacheBytes holds the chunks that one slice shares with the next.
	chunkCacheBytes = 256 << 20
)

// cache keeps the values most recently added, up to a capacity in bytes but at least one.
type cache[K comparable, V any] struct {
	capacity int

	mutex  sync.Mutex
	values map[K]V
	queue  []cacheEntry[K]
	used   int
}

type cacheEntry[K comparable] struct {
	key  K
	size int
}

func (c *cache[K, V]) get(key K) (V, bool) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	value, ok := c.values[key]
	return value, ok
}

func (c *cache[K, V]) put(key K, value V, size int) {
	const bookkeeping = 128
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if _, ok := c.values[key]; ok {
		return
	}
	if c.values == nil {
		c.values = map[K]V{}
	}
	c.values[key] = value
	c.queue = append(c.queue, cacheEntry[K]{key, size + bookkeeping})
	c.used += size + bookkeeping
	for c.used > c.capacity && len(c.queue) > 1 {
		delete(c.values, c.queue[0].key)
		c.used -= c.queue[0].size
		c.queue = c.queue[1:]
	}
}
