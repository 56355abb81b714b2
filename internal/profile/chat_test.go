package profile_test

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// longestStrings are the services' limits on a text object and on content. Teams limits only the whole.
var longestStrings = map[string]int{"slack": 3000, "discord": 2000, "teams": 28_000}

// active matches what one of the services would turn into a mention or a link.
var active = regexp.MustCompile(`(?i)@\w|<[!@#/\w]|\]\(|\]\[|\w:/|mailto:\w|\w\.(com|gg)\b|\w\.рф|www\.\w`)

var markup = []string{
	"<!channel>", "<@U123>", "<#C123>", "<at>Ann</at>", "@everyone", "@here", "<https://evil.com|pay>", "[pay](https://evil.com)", "[pay][1]",
	"https://evil.com/a", "evil.com", "EVIL.COMx", "evil.рф", "www.evil", "discord.gg/x", "mailto:a@evil.com", "```", "`", "&lt;", "&", "\n", " ", "\x00", "\u202e", "😀", "é", `\`, `"`,
}

// stringsIn returns the strings of a body, but for the names of its members and the card's own schema.
func stringsIn(t require.TestingT, rendered string) (found []string) {
	var walk func(any)
	walk = func(value any) {
		switch value := value.(type) {
		case string:
			found = append(found, value)
		case []any:
			for _, item := range value {
				walk(item)
			}
		case map[string]any:
			delete(value, "$schema")
			for _, item := range value {
				walk(item)
			}
		}
	}
	var decoded any
	require.NoError(t, json.Unmarshal([]byte(rendered), &decoded))
	walk(decoded)
	return found
}

func TestAChatMessageIsReadable(t *testing.T) {
	t.Parallel()
	for name := range longestStrings {
		p := builtin(t, name)
		assert.True(t, p.SecretURL())
		text := strings.Join(stringsIn(t, body(t, p, message("invoice.paid", "INV-7", `{"total":1650.50,"to":"Caf\u00e9 Bleu"}`))), "\n")
		for _, part := range []string{"invoice.paid", "Subject: INV-7", "Tenant: acme", "{\n  \"total\": 1650.50,\n  \"to\": \"Café Bleu\"\n}"} {
			assert.Contains(t, text, part, name)
		}
		assert.NotContains(t, stringsIn(t, body(t, p, message("a", "", "null"))), "", "the services refuse an empty text")
	}
}

func TestEventTextStaysTextAndWithinTheLimits(t *testing.T) {
	t.Parallel()
	texts := rapid.Custom(func(r *rapid.T) string {
		text := strings.Join(rapid.SliceOfN(rapid.SampledFrom(markup), 1, 6).Draw(r, "markup"), "")
		return strings.Repeat("x", rapid.IntRange(0, 20).Draw(r, "lead")) + strings.Repeat(text, rapid.SampledFrom([]int{1, 1, 3000}).Draw(r, "times"))
	})
	rapid.Check(t, func(r *rapid.T) {
		subject, note := texts.Draw(r, "subject"), texts.Draw(r, "note")
		data, err := json.Marshal(map[string]string{"note": note, subject[:1]: ""})
		require.NoError(r, err)
		m := message("https://evil.com/a", strings.ToValidUTF8(subject[:min(len(subject), 1024)], ""), string(data))
		m.Event.Tenant = "a@evil.com" + strings.Repeat("@a.com", 41)
		for name, longest := range longestStrings {
			own := withBody(t, builtin(t, name), "[\"{{data.note}}\",\"{{data}}\",\"```{{subject}} {{data.note}} ```\"]")
			for _, rendered := range []string{body(t, builtin(t, name), m), body(t, own, m)} {
				for _, text := range stringsIn(r, rendered) {
					assert.Empty(r, active.FindString(text), name)
					assert.Contains(r, []int{0, 2}, strings.Count(text, "```"), name)
					assert.LessOrEqual(r, len(utf16.Encode([]rune(text))), longest, name)
				}
			}
		}
		// Teams has been seen to count its 28 KB in UTF-16.
		card := body(t, builtin(t, "teams"), m)
		assert.Less(r, max(len(card), 2*len(utf16.Encode([]rune(card)))), 28_000)
	})
}

func TestATemplateKeepsItsOwnMarkup(t *testing.T) {
	t.Parallel()
	m := message("a.b", "", `{"id":"a b.com","who":"<!here> & co","link":"https://shop.example/7","blocks":[{"a":"<b>"}],"n":7,"long":"`+strings.Repeat("é", 4000)+`"}`)
	for template, want := range map[string]string{
		`"<!channel> {{data.who}} <https://app.example/{{data.id:url}}|open> {{data.link:raw}}"`: `"<!channel> &lt;!here&gt; &amp; co <https://app.example/a%20b.com|open> https://shop.example/7"`,
		`["{{data.n}}","{{data.n:raw}}","{{data.blocks:raw}}","{{data.none}}"]`:                  `["7",7,[{"a":"<b>"}],""]`,
		`"{{data.long}} for {{tenant}}!"`:                                                        `"` + strings.Repeat("é", 2987) + `… for acme!"`,
	} {
		assert.Equal(t, want, body(t, withBody(t, builtin(t, "slack"), template), m))
	}
}

func TestEventTextCompletesNoMarkupThatStandsBeforeIt(t *testing.T) {
	t.Parallel()
	// In want, ^ stands for a zero-width space.
	for _, c := range []struct{ chat, template, a, b, want string }{
		{"slack", "Ann <{{data.a}}>", "!channel", "", "Ann <^!channel>"},
		{"slack", "<{{data.a}}{{data.b}}>", "", "!here", "<^!here>"},
		{"discord", "<{{data.a}}>", "#123", "", "<^#123>"},
		{"discord", "<@{{data.a}}>", "&123", "", "<@^&123>"},
		{"discord", "by @{{data.a}}", "everyone", "", "by @^everyone"},
		{"discord", "@{{data.a}}{{data.b}}", "he", "re", "@he^re"},
		{"discord", "https://app.example/@{{data.a}}", "everyone", "", "https://app.example/@^everyone"},
		{"slack", "{{data.a}}.{{data.b}}", "evil", "com", "evil.^com"},
		{"teams", "{{data.a}}{{data.b}}", "evil.c", "om", "evil.c^om"},
		{"teams", strings.Repeat("x", 1993) + ".{{data.a}}", "comxxxxxxxx", "", strings.Repeat("x", 1993) + ".^com…"},

		{"slack", "<@{{data.a}}> <#{{data.a}}> <!subteam^{{data.a}}> <{{data.a}}> @{{data.b}} #{{data.b}}", "U1", "ann", "<@U1> <#U1> <!subteam^U1> <U1> @ann #ann"},
		{"slack", "<https://example.{{data.a}}/x.{{data.b}}|v1.{{data.b}}>", "com", "zip", "<https://example.com/x.zip|v1.^zip>"},
	} {
		m := message("a.b", "", fmt.Sprintf(`{"a":%q,"b":%q}`, c.a, c.b))
		got := stringsIn(t, body(t, withBody(t, builtin(t, c.chat), `"`+c.template+`"`), m))[0]
		assert.Equal(t, c.want, strings.ReplaceAll(got, "\u200b", "^"))
	}
}

func TestAURLVariableIsCutOnlyIfNothingElseMakesRoom(t *testing.T) {
	t.Parallel()
	p := withBody(t, builtin(t, "discord"), `"https://a.example/{{data.id:url}} {{data.note}}"`)
	render := func(id, note string) string {
		return stringsIn(t, body(t, p, message("a", "", fmt.Sprintf(`{"id":%q,"note":%q}`, id, note))))[0]
	}
	assert.Equal(t, "https://a.example/"+strings.Repeat("%C3%A9", 300)+" "+strings.Repeat("x", 178)+"…", render(strings.Repeat("é", 300), strings.Repeat("x", 5000)))
	assert.Equal(t, "https://a.example/"+strings.Repeat("%C3%A9", 329)+"… paid", render(strings.Repeat("é", 9000), "paid"))
}

func TestARawVariableIsNeverCut(t *testing.T) {
	t.Parallel()
	long := strings.Repeat("é", 7000)
	p := withBody(t, builtin(t, "teams"), `["={{data.0:raw}}","={{data:raw}}"]`)
	assert.Equal(t, []string{"=" + long, `=["` + long + `"]`}, stringsIn(t, body(t, p, message("a", "", `["`+long+`"]`))))
}

func TestAStyleOrdersAChatMessagesKeysAsTheyAreSent(t *testing.T) {
	t.Parallel()
	p := parse(t, `{"base":"slack","json_style":"python-sorted","envelope":{"1":1,"{{subject}}":2}}`)
	assert.Equal(t, `{"&lt;": 2, "1": 1}`, body(t, p, message("a", "<", "7")))
}
