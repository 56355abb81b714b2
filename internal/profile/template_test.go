package profile_test

import (
	"encoding/json"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"hookline/internal/profile"
	"hookline/internal/webhook"
)

func withBody(t testing.TB, p *profile.Profile, template string) *profile.Profile {
	t.Helper()
	own, err := p.WithBodyTemplate([]byte(template))
	require.NoError(t, err)
	return own
}

func TestPathsIntoTheData(t *testing.T) {
	t.Parallel()
	m := message("a.b", "a/7", ` { "total" : 1650.00, "paid": false, "none": null, "twice": {"a": 1}, "twice": {"b": 2},
		"n\u0061me": "A \"B\" \u00e9", "0": "key", "lines": [ {"sku": "x]"}, [7, 9007199254740993 ] ], "long": "`+strings.Repeat("x", 5000)+`"} `)
	for template, want := range map[string]string{
		`["{{data.total}}","{{data.paid}}","{{data.none}}","{{data.absent.b}}","{{data.name}}"]`:        `[1650.00,false,null,null,"A \"B\" \u00e9"]`,
		`"{{data.total}} {{data.paid}} <{{data.none}}{{data.absent}}> {{data.name}} {{data.lines.0}}"`:  `"1650.00 false <> A \"B\" é {\"sku\": \"x]\"}"`,
		`["{{data.lines.0.sku}}","{{data.lines.1.1}}","{{data.lines.2}}","{{data.lines.01}}"]`:          `["x]",9007199254740993,null,null]`,
		`["{{data.0}}","{{data.name.0}}","{{data.total.a}}","{{data.twice.a}}","{{data.twice.b}}"]`:     `["key",null,null,null,2]`,
		`["{{data.twice:indented}}","/{{data.name:url}}/{{subject:url}}","{{attempt}}","#{{attempt}}"]`: `["{\n  \"b\": 2\n}","/A%20%22B%22%20%C3%A9/a%2F7",1,"#1"]`,

		`[{"$if":"data.total","$then":1},{"$if":"data.paid","$then":2},{"$if":"!data.none","$then":3},{"$if":"data.paid == false","$then":4}]`:          `[1,3,4]`,
		`[{"$if":"data.name == A*é","$then":1},{"$if":"data.absent != x","$then":2},{"$if":"data.long == x*","$then":3},{"$if":"data.long","$then":4}]`: `[1,2,4]`,
	} {
		assert.Equal(t, want, body(t, withBody(t, builtin(t, "standard"), template), m))
	}
	sent := headers(t, parse(t, based(`"headers":{"X-Name":"{{data.name}} #{{attempt}}","X-Long":"{{data.long}}","X-None":"{{data.none}}"}`)), m, profile.Signing{})
	assert.Equal(t, `A "B" %C3%A9 #1`, sent.Get("X-Name"))
	assert.Len(t, sent.Get("X-Long"), 4096)
	assert.Empty(t, sent.Get("X-None"))
}

func TestAPathFindsWhatADecoderFinds(t *testing.T) {
	t.Parallel()
	steps := rapid.SampledFrom([]string{"a", "0", "1", "é"})
	var values func(depth int) *rapid.Generator[any]
	values = func(depth int) *rapid.Generator[any] {
		scalars := rapid.OneOf(rapid.StringMatching(`[\\"\]},: a<]{0,4}`).AsAny(), rapid.Int8().AsAny(), rapid.Bool().AsAny())
		if depth == 0 {
			return scalars
		}
		return rapid.OneOf(rapid.MapOf(steps, values(depth-1)).AsAny(), rapid.SliceOfN(values(depth-1), 0, 3).AsAny(), scalars)
	}
	rapid.Check(t, func(r *rapid.T) {
		value, path := values(3).Draw(r, "data"), rapid.SliceOfN(steps, 1, 3).Draw(r, "path")
		data, err := json.MarshalIndent(value, "", rapid.SampledFrom([]string{"", " \t"}).Draw(r, "indent"))
		require.NoError(r, err)
		for _, step := range path {
			object, _ := value.(map[string]any)
			list, _ := value.([]any)
			value = object[step]
			if i := strings.Index("01", step); i >= 0 && i < len(list) {
				value = list[i]
			}
		}
		want, err := json.Marshal(value)
		require.NoError(r, err)
		assert.JSONEq(r, string(want), body(t, withBody(t, builtin(t, "raw"), `"{{data.`+strings.Join(path, ".")+`}}"`), message("a", "", string(data))))
	})
}

func TestABodyTemplateLeavesTheProfileAlone(t *testing.T) {
	t.Parallel()
	p, m := builtin(t, "raw"), message("a.b", "", "7")
	assert.Equal(t, `["a.b"]`, body(t, withBody(t, p, `["{{type}}"]`), m))
	assert.Equal(t, "7", body(t, withBody(t, p, ""), m))
	for template, field := range map[string]string{`{"a":"{{typ}}"}`: "body_template.a", `{`: "body_template", "\"\xff\"": "body_template", `"{{attempted_at}}"`: "body_template"} {
		_, err := p.WithBodyTemplate([]byte(template))
		assert.Equal(t, field, requireInvalid(t, err).Field)
	}
}

func TestABodyThatVaries(t *testing.T) {
	t.Parallel()
	p, m := parse(t, based(`"attempted_at_in_body":true`)), message("a.b", "", "7")
	assert.False(t, p.BodyVaries())
	m.Attempt.Number, m.Attempt.At = 3, now.Add(time.Hour)
	for template, want := range map[string]string{`"{{attempted_at:unix}}"`: "1778412601", `{"$if":"attempt == 1","$then":1,"$else":2}`: "2"} {
		assert.True(t, withBody(t, p, template).BodyVaries())
		assert.Equal(t, want, body(t, withBody(t, p, template), m))
	}
}

func TestForms(t *testing.T) {
	t.Parallel()
	p := parse(t, `{"base":"raw","body_format":"form"}`)
	m := message("a.b", "", `{"To":"+1 555&x=é","n":1.50,"yes":true,"none":null,"empty":"","a b":["2",1,null,[3]],"o":{"k":"v"}}`)
	assert.Equal(t, "To=%2B1+555%26x%3D%C3%A9&n=1.50&yes=true&empty=&a+b=2&a+b=1&a+b=%5B3%5D&o=%7B%22k%22%3A%22v%22%7D", body(t, p, m))
	assert.Equal(t, "application/x-www-form-urlencoded", headers(t, p, m, profile.Signing{}).Get("Content-Type"))
	assert.Equal(t, "type=a.b&n=1.50", body(t, withBody(t, p, `{"type":"{{type}}","subject":"{{subject}}","n":"{{data.n}}"}`), m))

	for data, complaint := range map[string]string{
		"null": "JSON object",
		`{"a":[` + strings.Repeat("0,", 10_000) + `0]}`:                                "10000 fields",
		`{"` + strings.Repeat("a", 500_000) + `":[` + strings.Repeat("0,", 20) + `0]}`: "8 MiB",
	} {
		_, err := p.Body(message("a.b", "", data))
		assert.ErrorContains(t, err, complaint)
	}
}

// Not parallel, since the count of allocated bytes is the whole process's.
func TestAFormPastTheLimitIsNeverBuilt(t *testing.T) {
	p := withBody(t, parse(t, `{"base":"raw","body_format":"form"}`), `{"a":"`+strings.Repeat("{{data.a}}", 8)+`"}`)
	m := message("a.b", "", `{"a":"`+strings.Repeat("é", 520_000)+`"}`)
	var err error
	allocated := allocatedBytes(func() { _, err = p.Body(m) })
	require.ErrorContains(t, err, "the form would be larger than 8 MiB")
	assert.Less(t, allocated, 64<<20)
}

func TestAFormIsEscapedAsAQueryIs(t *testing.T) {
	t.Parallel()
	p := parse(t, `{"base":"raw","body_format":"form"}`)
	for r := range rune(0x200) {
		data, err := json.Marshal(map[string]string{string(r): string(r)})
		require.NoError(t, err)
		assert.Equal(t, url.Values{string(r): {string(r)}}.Encode(), body(t, p, message("a.b", "", string(data))))
	}
}

func TestAFormMayBeExactlyTheLimit(t *testing.T) {
	t.Parallel()
	p, value := parse(t, `{"base":"raw","body_format":"form"}`), strings.Repeat("/", (webhook.MaxBodyBytes-len("b=%2F&a=+~."))/3)
	assert.Len(t, body(t, p, message("a.b", "", `{"b":"/","a":" ~.`+value+`"}`)), webhook.MaxBodyBytes)
	_, err := p.Body(message("a.b", "", `{"b":"/x","a":" ~.`+value+`"}`))
	assert.ErrorContains(t, err, "8 MiB")
}

func TestAnUnfitTemplateIsToldWhy(t *testing.T) {
	t.Parallel()
	for template, says := range map[string]string{
		`{"a":1,}`:                            "is not JSON: invalid character '}' looking for beginning of object key string, at byte 8",
		"\"\xff\"":                            "is not UTF-8 text",
		`"` + strings.Repeat("<", 3000) + `"`: "each <, > and & counts as 6 bytes",
	} {
		_, err := builtin(t, "raw").WithBodyTemplate([]byte(template))
		assert.Contains(t, requireInvalid(t, err).Message, says)
	}
}

// costly returns the templates and data that make a rendering do the most work.
func costly() (templates, data map[string]string) {
	list := func(n int, item func(int) string) string {
		items := make([]string, n)
		for i := range items {
			items[i] = item(i)
		}
		return "[" + strings.Join(items, ",") + "]"
	}
	deep := strings.Repeat(".a", 15)
	templates = map[string]string{
		"whole":       list(8, func(int) string { return `"{{data:indented}}"` }),
		"twice":       list(2, func(int) string { return `"={{data.a}}"` }),
		"seven times": list(7, func(int) string { return `"={{data.a}}"` }),
		"one path":    list(100, func(int) string { return `"{{data.a}}"` }),
		"many paths":  list(90, func(i int) string { return fmt.Sprintf(`"{{data%s.%d}}"`, deep, i) }),
		"conditions":  list(380, func(int) string { return `{"$if":["data","data.a == *x*"],"$then":0}` }),
		"encoded":     `{"a":{"$if":` + list(1000, func(int) string { return `"data.b:url!=x"` }) + `,"$then":"{{data.b}}"}}`,
		"attributes":  list(100, func(int) string { return `"{{attributes:indented}}"` }),
	}
	nest := func(item func(int) string, opening, closing string) string {
		return filled(strings.Repeat(`{"a":`, 15)+opening, item, closing+strings.Repeat("}", 15))
	}
	return templates, map[string]string{
		"many names":  nest(func(i int) string { return fmt.Sprintf(`"%x":0`, i*7919%200_003) }, "{", "}"),
		"one name":    nest(func(int) string { return `"":0` }, "{", "}"),
		"numbers":     nest(func(int) string { return "1e9" }, "[", "]"),
		"hosts":       filled(`{"a":"`, func(int) string { return "a.bc" }, `"}`),
		"accents":     `{"b":"` + strings.Repeat("é", 2040) + `"}`,
		"white space": strings.Repeat(" ", 500_000) + `{"a":[` + strings.Repeat(" ", 500_000) + "]}",
	}
}

func costlyMessage(data string) profile.Message {
	m := message("a.b", "7", data)
	m.Event.Attributes = map[string]string{"a": strings.Repeat("a.bc", 4000)}
	return m
}

// Not parallel, since the count of allocated bytes is the whole process's.
func TestACostlyTemplateIsStopped(t *testing.T) {
	templates, data := costly()
	for name, limit := range map[string]string{"standard": "8 MiB", "einvoice": "2 MiB", "slack": "8 MiB"} {
		p := withBody(t, builtin(t, name), templates["one path"])
		for _, shape := range []string{"white space", "hosts"} {
			var err error
			allocated := allocatedBytes(func() { _, err = p.Body(costlyMessage(data[shape])) })
			assert.ErrorContains(t, err, "uses more than "+limit, "%s, %s", name, shape)
			assert.Less(t, allocated, 16<<20, "%s, %s", name, shape)
		}
	}
}

func BenchmarkCostlyTemplates(b *testing.B) {
	templates, shapes := costly()
	for _, name := range []string{"standard", "scopeforged", "einvoice", "slack"} {
		for kind, template := range templates {
			for shape, data := range shapes {
				b.Run(name+"/"+kind+"/"+shape, func(b *testing.B) {
					b.ReportAllocs()
					for b.Loop() {
						_, _ = withBody(b, builtin(b, name), template).Body(costlyMessage(data))
					}
				})
			}
		}
	}
}
