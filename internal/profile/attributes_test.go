package profile

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"hookline/internal/profile/jsonstyle"
	"hookline/internal/webhook"
)

// The attributes do not count as data used, so only this bounds the work of a template that repeats them.
func TestTheAttributesAreRestyledOnceForEachForm(t *testing.T) {
	t.Parallel()
	d := Definition{Envelope: []byte(`["{{attributes}}","={{attributes}}","{{attributes:indented}}"]`)}
	e, err := compileEnvelope("envelope", &d)
	assert.NoError(t, err)
	m := Message{Event: &webhook.Event{Attributes: map[string]string{"b": "<", "a": "é"}}, Data: jsonNull}
	r := renderer{facts: m.facts(), style: jsonstyle.PythonSorted}
	for range 2 {
		r.out = jsonstyle.NewWriter(r.style, 200, 200)
		r.value(&e.root)
		body, _ := r.out.Bytes()
		assert.Equal(t, `[{"a": "\u00e9", "b": "<"}, "={\"a\": \"\\u00e9\", \"b\": \"<\"}", "{\n  \"a\": \"\\u00e9\",\n  \"b\": \"<\"\n}"]`, string(body))
		r.facts.attributes = []byte(`"read again"`)
	}
}
