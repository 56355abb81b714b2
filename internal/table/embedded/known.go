package embedded

import (
	"context"
	"hash/maphash"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"

	"hookline/internal/table"
)

const (
	// knownWords take 8 MB.
	knownWords = 1 << 20
	// With maxKnownKeys in it, the filter still rules out about nine in ten new keys. A larger table goes without.
	maxKnownKeys = 12 * knownWords
)

// knownKeys is a Bloom filter of every key that the table has or had since it was opened. Each event looks for
// two keys that are new, and Pebble takes long to find nothing.
type knownKeys struct {
	seed  maphash.Seed
	words []atomic.Uint64
	// complete says that the keys which were stored before the table was opened are in.
	complete atomic.Bool
}

func newKnownKeys() *knownKeys {
	return &knownKeys{seed: maphash.MakeSeed(), words: make([]atomic.Uint64, knownWords)}
}

// place gives a key four bits of one word.
func (k *knownKeys) place(key []byte) (word *atomic.Uint64, bits uint64) {
	hash := maphash.Bytes(k.seed, key)
	for range 4 {
		bits, hash = bits|1<<(hash%64), hash/64
	}
	return &k.words[hash%knownWords], bits
}

// add must come before the key is written.
func (k *knownKeys) add(key []byte) {
	word, bits := k.place(key)
	word.Or(bits)
}

// lacks is never true of a stored key.
func (k *knownKeys) lacks(key []byte) bool {
	word, bits := k.place(key)
	return k.complete.Load() && word.Load()&bits != bits
}

// learn adds the stored keys. Until it has read them all, or if it cannot, every key is looked up.
func (k *knownKeys) learn(ctx context.Context, db *pebble.DB) {
	entries, err := db.NewIter(&pebble.IterOptions{LowerBound: []byte{byte(table.Primary)}, UpperBound: []byte{byte(table.Primary) + 1}})
	if err != nil {
		return
	}
	more := entries.First()
	for count := 0; more && count < maxKnownKeys && ctx.Err() == nil; count++ {
		k.add(entries.Key())
		more = entries.Next()
	}
	k.complete.Store(entries.Close() == nil && !more)
}
