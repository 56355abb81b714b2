package profile

import (
	"slices"
	"strings"

	"hookline/internal/webhook"
)

var urlVariables = []string{"{resourceType}", "{resourceID}", "{eventType}"}

// ExpandURL fills in the variables of a URL that passed CheckURLVariables, and leaves every other byte alone.
// A value stays within its path segment or query value. An event with no subject has an empty {resourceID}.
func ExpandURL(url string, event *webhook.Event) string {
	if !strings.Contains(url, "{") {
		return url
	}
	resourceType, action := splitType(event.Type)
	var pairs []string
	for i, value := range []string{resourceType, subjectOf(event), action} {
		pairs = append(pairs, urlVariables[i], percentEncode(value, isUnreserved))
	}
	replacer := strings.NewReplacer(pairs...)
	origin, path, query, fragment := splitURL(url)
	segments := strings.Split(path, "/")
	for i, segment := range segments {
		if expanded := replacer.Replace(segment); expanded != segment {
			segments[i] = disarmDots(expanded)
		}
	}
	return origin + strings.Join(segments, "/") + replacer.Replace(query) + fragment
}

// disarmDots keeps "." and ".." from climbing the receiver's path. It escapes them twice, since URL parsers read %2E as a dot.
func disarmDots(segment string) string {
	if dots := strings.ReplaceAll(strings.ToUpper(segment), "%2E", "."); dots == "." || dots == ".." {
		return strings.Repeat("%252E", len(dots))
	}
	return segment
}

// lastWord returns what follows the last white space, or the last mark that ends a link in markup.
func lastWord(text string) string { return text[strings.LastIndexAny(text, " \t\r\n|>)\"")+1:] }

// CheckURLVariables refuses a {name} that is unknown, or that stands outside the path and the query.
// Braces around anything but a name, such as JSON in a query, are left alone.
func CheckURLVariables(url string) error {
	origin, path, query, fragment := splitURL(url)
	// A password may hold braces, so only the known variables are refused in the credentials.
	host := origin[strings.LastIndexByte(origin, '@')+1:]
	if len(placeholders(host+fragment)) > 0 || slices.ContainsFunc(urlVariables, func(v string) bool { return strings.Contains(origin, v) }) {
		return webhook.Invalidf("url", "may hold variables only in its path or query")
	}
	for _, name := range placeholders(path + query) {
		if !slices.Contains(urlVariables, name) {
			return webhook.Invalidf("url", "%.40s is not a variable; use one of %s, or write a brace as %%7B or %%7D", name, strings.Join(urlVariables, ", "))
		}
	}
	return nil
}

func placeholders(text string) []string {
	var found []string
	for _, rest := range strings.Split(text, "{")[1:] {
		if name, _, closed := strings.Cut(rest, "}"); closed && isToken(name, "_-.") {
			found = append(found, "{"+name+"}")
		}
	}
	return found
}

// splitURL cuts a URL into parts that keep their delimiters. Unlike net/url, it takes braces anywhere.
func splitURL(url string) (origin, path, query, fragment string) {
	url, fragment = cutBefore(url, "#", 0)
	url, query = cutBefore(url, "?", 0)
	authority := 0
	if slashes := strings.Index(url, "//"); slashes >= 0 {
		authority = slashes + len("//")
	}
	origin, path = cutBefore(url, "/", authority)
	return origin, path, query, fragment
}

func cutBefore(text, delimiter string, from int) (before, rest string) {
	if i := strings.Index(text[from:], delimiter); i >= 0 {
		return text[:from+i], text[from+i:]
	}
	return text, ""
}

func isUnreserved(r rune) bool {
	return isAlphanumeric(r) || r == '-' || r == '.' || r == '_' || r == '~'
}

// percentEncode escapes each byte that keep refuses. Keep must refuse all but ASCII.
func percentEncode(text string, keep func(rune) bool) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return !keep(r) }) {
		return text
	}
	encoded := make([]byte, 0, 3*len(text))
	for _, c := range []byte(text) {
		if keep(rune(c)) {
			encoded = append(encoded, c)
		} else {
			encoded = appendEscape(encoded, c)
		}
	}
	return string(encoded)
}

func appendEscape(to []byte, c byte) []byte {
	const hex = "0123456789ABCDEF"
	return append(to, '%', hex[c>>4], hex[c&0xf])
}
