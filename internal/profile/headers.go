package profile

import (
	"cmp"
	"maps"
	"mime"
	"slices"
	"strings"

	"hookline/internal/version"
	"hookline/internal/webhook"
)

const (
	maxHeaders          = 20
	maxHeaderNameBytes  = 128
	maxTemplateBytes    = 512
	maxHeaderValueBytes = 4 << 10

	contentTypeHeader = "Content-Type"
	userAgentHeader   = "User-Agent"
	testHeader        = "X-Webhook-Test"
)

// transportHeaders belong to the connection or the message's framing.
var transportHeaders = []string{
	"Host", "Content-Length", "Content-Encoding", "Connection", "Keep-Alive", "Proxy-Connection", "Proxy-Authenticate",
	"Proxy-Authorization", "TE", "Trailer", "Transfer-Encoding", "Upgrade", "Expect", "HTTP2-Settings",
}

// suppliedHeaders are sent, or may be, under a profile that does not list them.
var suppliedHeaders = []string{contentTypeHeader, userAgentHeader, testHeader}

type headerTemplate struct {
	name  string
	value phrase
}

// Headers returns every header that the profile sends with body in the message's attempt.
// It fails only for a secret that the scheme cannot use.
func (p *Profile) Headers(m Message, body []byte, s Signing) (webhook.Headers, error) {
	f := m.facts()
	return p.renderHeaders(&f, body, s)
}

func (p *Profile) renderHeaders(f *facts, body []byte, s Signing) (webhook.Headers, error) {
	f.body = body
	f.lookUp(p.headerPaths)
	headers := f.appendHeaders(make(webhook.Headers, 0, len(p.headers)+6), p.headers, escapeHeader)
	supply := func(name, value string) {
		if headers.Get(name) == "" {
			headers = append(headers, webhook.Header{Name: name, Value: value})
		}
	}
	supply(contentTypeHeader, p.definition.BodyFormat.contentType())
	supply(userAgentHeader, "Hookline/"+version.Number)
	if f.Event.Test {
		supply(testHeader, "true")
	}
	return p.signer.sign(headers, f, s)
}

// appendHeaders leaves out a header that comes out empty.
func (f *facts) appendHeaders(headers webhook.Headers, templates []headerTemplate, escape func(string) string) webhook.Headers {
	for _, h := range templates {
		if value := fitHeader(f.join(h.value, maxHeaderValueBytes, escape)); value != "" {
			headers = append(headers, webhook.Header{Name: h.name, Value: value})
		}
	}
	return headers
}

// Reserves reports whether a webhook's own header may not have this name, in any case.
func (p *Profile) Reserves(header string) bool {
	return containsFold(transportHeaders, header) || containsFold(suppliedHeaders, header) || p.signer.sends(header) || hasHeader(p.headers, header)
}

func hasHeader(templates []headerTemplate, name string) bool {
	return slices.ContainsFunc(templates, func(h headerTemplate) bool { return strings.EqualFold(h.name, name) })
}

// escapeHeader keeps printable ASCII but for "%", so that percent-decoding gives the value back.
func escapeHeader(value string) string {
	return percentEncode(value, func(r rune) bool { return isPrintable(r) && r != '%' })
}

// fitHeader trims a value as a receiver would, and cuts one that is too long, between escapes.
func fitHeader(value string) string {
	if len(value) > maxHeaderValueBytes {
		value = value[:maxHeaderValueBytes]
		if split := strings.LastIndexByte(value, '%'); split >= len(value)-2 {
			value = value[:split]
		}
	}
	return strings.Trim(value, " ")
}

func compileHeaders(d *Definition) ([]headerTemplate, error) {
	var templates []headerTemplate
	for _, name := range slices.Sorted(maps.Keys(d.Headers)) {
		field, text := "headers."+name, d.Headers[name]
		value, err := parsePhrase(field, text, allowInHeader)
		if strings.EqualFold(name, contentTypeHeader) {
			err = checkContentType(field, text, d.BodyFormat)
		}
		if err := cmp.Or(checkHeaderName(field, name), checkHeaderText(field, text), err); err != nil {
			return nil, err
		}
		templates = append(templates, headerTemplate{name: name, value: value})
	}
	return templates, nil
}

func checkHeaderName(field, name string) error {
	switch {
	case !isToken(name, "!#$%&'*+-.^_`|~") || len(name) > maxHeaderNameBytes:
		return webhook.Invalidf(field, "must be a header's name, such as X-Event-Type, of at most %d characters", maxHeaderNameBytes)
	case containsFold(transportHeaders, name):
		return webhook.Invalidf(field, "%s belongs to the connection, and cannot be set", name)
	case strings.EqualFold(name, "Authorization"):
		return webhook.Invalidf(field, "Authorization belongs to each webhook, whose headers are kept secret; set it there")
	}
	return nil
}

func checkHeaderText(field, text string) error {
	if len(text) > maxTemplateBytes || !isPrintableText(text) {
		return webhook.Invalidf(field, "must be at most %d printable ASCII characters, on one line", maxTemplateBytes)
	}
	return nil
}

func checkContentType(field, text string, format BodyFormat) error {
	media, _, err := mime.ParseMediaType(text)
	fixed := err == nil && !strings.Contains(text, "{{")
	switch {
	case fixed && (media == format.contentType() || format != BodyForm && strings.HasSuffix(media, "+json")):
		return nil
	case format == BodyForm:
		return webhook.Invalidf(field, "must be %s, since the body is a form", formContentType)
	default:
		return webhook.Invalidf(field, "must be application/json or a type that ends in +json, since the body is JSON")
	}
}

func contentTypeOf(d *Definition) string {
	for name, text := range d.Headers {
		if strings.EqualFold(name, contentTypeHeader) {
			return text
		}
	}
	return d.BodyFormat.contentType()
}

func allowInHeader(field string, v *variable) error {
	if v.isWhole() {
		return webhook.Invalidf(field, "%s cannot stand in a header; use one value of it, as in {{data.id}} or {{attributes.NAME}}", sourceNames[v.source])
	}
	return allowOutsideSignature(field, v)
}

func containsFold(names []string, name string) bool {
	return slices.ContainsFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
}

func isPrintable(r rune) bool { return ' ' <= r && r <= '~' }

func isPrintableText(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return !isPrintable(r) })
}
