package functions

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheRigCollectsGarbageAsTheStackDoes(t *testing.T) {
	t.Parallel()
	template, err := os.ReadFile("../../template.yaml")
	require.NoError(t, err)
	assert.Contains(t, string(template), ` GOGC: "`+gcPercent+`"`)
}
