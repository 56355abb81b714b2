package store

import (
	"bytes"
	"context"
	"sync"

	"github.com/fxamacker/cbor/v2"
	"github.com/klauspost/compress/zstd"

	"hookline/internal/table"
	"hookline/internal/webhook"
)

// formatVersion is the first byte of every stored value. The rest is CBOR with numbered fields.
const formatVersion = 1

var (
	encoding = must(cbor.EncOptions{Time: cbor.TimeRFC3339Nano, Sort: cbor.SortBytewiseLexical}.UserBufferEncMode())
	buffers  = sync.Pool{New: func() any { return new(bytes.Buffer) }}
	// What a receiver answers need not be UTF-8, and must not make its record unreadable.
	decoding = must(cbor.DecOptions{UTF8: cbor.UTF8DecodeInvalid}.DecMode())
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// encode panics only if a record's type cannot be encoded at all, which any test of it shows.
func encode[T any](record T) []byte {
	buffer, _ := buffers.Get().(*bytes.Buffer)
	defer buffers.Put(buffer)
	buffer.Reset()
	buffer.WriteByte(formatVersion)
	if err := encoding.MarshalToBuffer(record, buffer); err != nil {
		panic(err)
	}
	return bytes.Clone(buffer.Bytes())
}

func newItem[T any](key table.Key, record T) table.Item {
	return table.Item{Key: key, Value: encode(record), Revision: webhook.Token()}
}

// decode returns the zero record for a missing item.
func decode[T any](item *table.Item) (record T, err error) {
	if !item.Exists() {
		return record, nil
	}
	if len(item.Value) == 0 || item.Value[0] != formatVersion {
		return record, damagedf("record %s %s is not of format %d", item.Partition, item.Sort, formatVersion)
	}
	if err := decoding.Unmarshal(item.Value[1:], &record); err != nil {
		return record, damagedf("record %s %s cannot be decoded (%v)", item.Partition, item.Sort, err)
	}
	return record, nil
}

func decodeAll[T any](items []table.Item) ([]T, error) {
	records := make([]T, len(items))
	for i := range items {
		var err error
		if records[i], err = decode[T](&items[i]); err != nil {
			return nil, err
		}
	}
	return records, nil
}

// load reads one record. Its revision is 0, and the record zero, if there is none.
func load[T any](ctx context.Context, s *Store, key table.Key) (record T, revision uint64, err error) {
	items, err := s.table.Get(ctx, key)
	if err != nil {
		return record, 0, err
	}
	record, err = decode[T](&items[0])
	return record, items[0].Revision, err
}

// The first byte of packed bytes says how the rest is compressed.
const (
	packedPlain = iota
	packedZstd
)

var (
	compressor = sync.OnceValue(func() *zstd.Encoder {
		return must(zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithAllLitEntropyCompression(true),
			zstd.WithWindowSize(1<<18), zstd.WithEncoderCRC(false), zstd.WithLowerEncoderMem(true)))
	})
	decompressor = sync.OnceValue(func() *zstd.Decoder {
		return must(zstd.NewReader(nil, zstd.WithDecoderLowmem(true), zstd.WithDecoderMaxMemory(webhook.MaxBodyBytes)))
	})
)

// WarmUp makes the compressor and the decompressor now, not on first use. They hold channels, so a test binary
// that uses testing/synctest calls it first, lest those belong to one bubble.
func WarmUp() { must(unpack(pack(make([]byte, 1024)))) }

func pack(plain []byte) []byte {
	const worthCompressing = 128
	if len(plain) >= worthCompressing {
		packed := compressor().EncodeAll(plain, append(make([]byte, 0, len(plain)/2+worthCompressing), packedZstd))
		if len(packed) <= len(plain) {
			return packed
		}
	}
	return packPlain(plain)
}

func packPlain(plain []byte) []byte { return append([]byte{packedPlain}, plain...) }

func unpack(packed []byte) ([]byte, error) {
	switch {
	case len(packed) > 0 && packed[0] == packedPlain:
		return packed[1:], nil
	case len(packed) > 0 && packed[0] == packedZstd:
		plain, err := decompressor().DecodeAll(packed[1:], nil)
		if err != nil {
			return nil, damagedf("stored data cannot be decompressed (%v)", err)
		}
		return plain, nil
	default:
		return nil, damagedf("stored data is in no known compression")
	}
}

// unpackedSize returns how long packed bytes are once they are unpacked, or most if that is not known.
func unpackedSize(packed []byte, most int) int {
	var header zstd.Header
	switch {
	case len(packed) == 0:
		return most
	case packed[0] == packedPlain:
		return len(packed) - 1
	case header.Decode(packed[1:]) != nil:
		return most
	case header.HasFCS:
		return int(header.FrameContentSize)
	default:
		// The encoder leaves only a size below this out.
		return 256
	}
}
