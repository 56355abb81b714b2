// Package snapshot holds all that release 1 had stored at one moment, with work of every kind under way, and what
// that release went on to do with it. The files are never regenerated. internal/test/upgrade/testdata/recorder wrote them.
package snapshot

import (
	"bytes"
	"compress/gzip"
	"embed"
	"encoding/json"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"hookline/internal/table"
)

//go:embed *.json.gz
var files embed.FS

// The snapshots. The first two tell the same story.
const (
	// Stack had DynamoDB, both vaults and the stack's timing.
	Stack = "release-1-stack"
	// Laptop had a data folder, the sealed vault and the timing of `hookline dev`.
	Laptop = "release-1-laptop"
	// Profiles is a laptop's, with unsent events for webhooks of each built-in profile. Its clock then stood still,
	// so that even the signatures can be compared.
	Profiles = "release-1-profiles"
	// LaterProfiles is the same for the built-ins added since, as released in 9c0029f. Its Items are only the webhooks'.
	// internal/test/upgrade/testdata/profilerecorder wrote it.
	LaterProfiles = "later-profiles"
)

// Load reads the snapshot of that name.
func Load(tb testing.TB, name string) *Snapshot {
	tb.Helper()
	compressed, err := files.ReadFile(name + ".json.gz")
	require.NoError(tb, err)
	text, err := gzip.NewReader(bytes.NewReader(compressed))
	require.NoError(tb, err)
	var s Snapshot
	require.NoError(tb, json.NewDecoder(text).Decode(&s))
	return &s
}

// TableItems returns the items as any table takes them.
func (s *Snapshot) TableItems() []table.Item {
	items := make([]table.Item, len(s.Items))
	for i, item := range s.Items {
		items[i] = table.Item{
			Key: table.Key{Partition: item.PK, Sort: item.SK}, Value: item.V, Revision: item.Rev,
			Tenant: table.Key{Partition: item.TPK, Sort: item.TSK},
			Status: table.Key{Partition: item.SPK, Sort: item.SSK},
			Due:    table.Key{Partition: item.DPK, Sort: item.DSK},
		}
		if item.Exp != 0 {
			items[i].ExpiresAt = time.Unix(item.Exp, 0).UTC()
		}
	}
	return items
}
