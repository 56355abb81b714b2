package profile

import (
	"cmp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/net/publicsuffix"
)

// Chat names a service that reads markup in the strings of a body.
type Chat string

// The chat services.
const (
	ChatSlack   Chat = "slack"
	ChatDiscord Chat = "discord"
	ChatTeams   Chat = "teams"
)

const (
	// maxChatVariables bounds the text that one rendering escapes.
	maxChatVariables = 100
	// zeroWidthSpace breaks up markup unseen. Unlike a backslash, it does so inside a code block as well as outside.
	zeroWidthSpace = "\u200b"
	ellipsis       = "…"
)

// longestString is how many UTF-16 units a string may hold: Slack's limit for a text object, and Discord's for content.
// Teams limits only the whole message, to 28 KB.
func (c Chat) longestString() int {
	if c == ChatSlack {
		return 3000
	}
	return 2000
}

// bytesWorthReading is more than could fit in a string, so that text which was read only this far is still seen to be cut.
func (c Chat) bytesWorthReading() int { return utf8.UTFMax * c.longestString() }

// chatPart is a piece of a string.
type chatPart struct {
	text string
	kind partKind
}

type partKind uint8

const (
	// ownPart is the template's text or a raw variable, and stands as it is.
	ownPart partKind = iota
	// eventPart is escaped, and cut to fit.
	eventPart
	// urlPart is percent-encoded already. A cut spoils its link, so it is cut only if the string cannot fit otherwise.
	urlPart
)

// compose joins the parts into a string that the service takes. The longest of the event's parts give way first.
func (c Chat) compose(parts []chatPart) string {
	room, texts, before := c.longestString(), make([]string, len(parts)), make([]string, len(parts)+1)
	var yielding, urls []int
	urlUnits := 0
	for i, part := range parts {
		switch texts[i] = part.text; part.kind {
		case eventPart:
			texts[i], yielding = setApart(before[i], c.escape(part.text, c.longestString())), append(yielding, i)
		case urlPart:
			urlUnits, urls = urlUnits+len(part.text), append(urls, i)
		case ownPart:
			room -= units(part.text)
		}
		before[i+1] = lastWord(before[i] + texts[i][max(len(texts[i])-c.longestString(), 0):])
	}
	if 0 <= room && room < urlUnits {
		yielding = append(yielding, urls...)
	} else {
		room -= urlUnits
	}
	slices.SortStableFunc(yielding, func(a, b int) int { return cmp.Compare(units(texts[a]), units(texts[b])) })
	for done, i := range yielding {
		switch share := room / (len(yielding) - done); {
		case units(texts[i]) <= share:
		case parts[i].kind == urlPart:
			texts[i] = encodedWithin(texts[i], share)
		default:
			texts[i] = c.escapeWithin(before[i], parts[i].text, share)
		}
		room -= units(texts[i])
	}
	return strings.Join(texts, "")
}

// setApart puts a break before an event's text if that would complete a mention or a host name which the word before it
// only begins. A template may still spell out the kind of a mention, or a link, and have a variable fill in the rest.
func setApart(word, text string) string {
	mark := strings.LastIndexAny(word, "<@.")
	if mark < 0 {
		return text
	}
	isMarkup := func(rest string) bool {
		switch word[mark] {
		case '<':
			return hasAnyPrefix(rest, "!", "#", "/")
		case '@':
			return hasAnyPrefix(rest, "everyone", "here", "channel", "&")
		default:
			return mark > 0 && !strings.Contains(word, "://") && !strings.Contains(word, "mailto:") && beginsTopLevelDomain(rest)
		}
	}
	if rest := word[mark+1:]; !isMarkup(rest) && isMarkup(rest+text) {
		return zeroWidthSpace + text
	}
	return text
}

func hasAnyPrefix(text string, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(text, prefix) })
}

// encodedWithin cuts percent-encoded text between its characters.
func encodedWithin(text string, room int) string {
	if room < 1 {
		return ""
	}
	end := room - 1
	if escape := strings.LastIndexByte(text[:end], '%'); escape >= 0 && escape >= end-2 {
		end = escape
	}
	// In UTF-8, the bytes %80 to %BF continue a character.
	for end >= 3 && hasAnyPrefix(text[end:], "%8", "%9", "%A", "%B") && text[end-3] == '%' {
		end -= 3
	}
	return text[:end] + ellipsis
}

// escapeWithin cuts text and then escapes it, since a cut can leave a host name where there was none.
func (c Chat) escapeWithin(word, text string, room int) string {
	// Besides the ellipsis, the new end may need a break after its last dot, and after its last character.
	// If only the cut text needs setting apart, it is all letters and needs neither.
	if room -= 3 + units(setApart(word, text)) - units(text); room < 0 {
		return ""
	}
	for at := range text {
		if room -= units(c.escapeAt(text, at)); room < 0 {
			text = text[:at]
			break
		}
	}
	return setApart(word, c.escape(text, c.longestString())) + ellipsis
}

// escape returns text that reads the same, but can mention no one, add no link, and close no code block.
// It stops once it is past limit units.
func (c Chat) escape(text string, limit int) string {
	var escaped strings.Builder
	for at := range text {
		character := c.escapeAt(text, at)
		escaped.WriteString(character)
		if limit -= units(character); limit < 0 {
			break
		}
	}
	return escaped.String()
}

var slackEntities = map[rune]string{'&': "&amp;", '<': "&lt;", '>': "&gt;"}

// escapeAt returns what stands for the character at text[at].
func (c Chat) escapeAt(text string, at int) string {
	r, size := utf8.DecodeRuneInString(text[at:])
	switch {
	case r == utf8.RuneError, unicode.IsControl(r) && r != '\n' && r != '\t' && r != '\r', unicode.Is(unicode.Bidi_Control, r):
		return string(utf8.RuneError)
	case c == ChatSlack && slackEntities[r] != "":
		return slackEntities[r]
	case c.beginsMarkup(text[:at], r, text[at+size:]):
		return string(r) + zeroWidthSpace
	default:
		return text[at : at+size]
	}
}

// beginsMarkup judges a character by its neighbours. At either end of a value the neighbour is unknown, and the worst is assumed.
func (c Chat) beginsMarkup(before string, r rune, after string) bool {
	previous, _ := utf8.DecodeLastRuneInString(before)
	next, _ := utf8.DecodeRuneInString(after)
	switch r {
	case '`':
		return true
	case '@', '<': // @everyone, an address; <@1234>, <at>, <https://…>
		return !unicode.IsSpace(next)
	case '#': // a channel
		return c == ChatSlack && (after == "" || unicode.IsLetter(next))
	case '&': // an entity, which Markdown decodes
		return c == ChatTeams && !unicode.IsSpace(next)
	case ']': // [text](…), and a link by reference
		return after == "" || strings.ContainsRune("([:", next)
	case ':': // https://, mailto:
		return next == '/' || (before == "" || unicode.IsLetter(previous)) && !unicode.IsSpace(next)
	case '.': // a bare host name
		return after == "" || strings.EqualFold(before[max(len(before)-len("www"), 0):], "www") || beginsTopLevelDomain(after)
	default:
		return false
	}
}

func beginsTopLevelDomain(text string) bool {
	if end := strings.IndexFunc(text, func(r rune) bool { return !unicode.IsLetter(r) }); end >= 0 {
		text = text[:end]
	}
	if text = strings.ToLower(text); len(text) < 2 {
		return false
	}
	_, managed := publicsuffix.PublicSuffix(text)
	return managed || text == "xn" || !isPrintableText(text)
}

func units(text string) (n int) {
	for _, r := range text {
		n += utf16.RuneLen(r)
	}
	return n
}
