package profile

import (
	"crypto/ed25519"
	"crypto/hmac"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"hookline/internal/webhook"
)

// tolerance is how far a signed timestamp may lie from the receiver's clock, either way.
const tolerance = 5 * time.Minute

var errMismatch = errors.New("no signature matches: the secret is another one, or the request was changed")

// ErrUnverifiable says that a profile signs something which its headers do not tell the receiver.
var ErrUnverifiable = errors.New("the signature cannot be checked from the headers and the body alone")

// Endpoint is what a receiver knows apart from a request's headers and body. Only some schemes sign it.
type Endpoint struct {
	// ID is the webhook's.
	ID          string
	Method, URL string
}

// SignsEndpointID reports whether a receiver must know its webhook's id to verify.
func (p *Profile) SignsEndpointID() bool { return p.signer.content.count(fromEndpointID) > 0 }

// Verify is VerifyAt for a profile that signs nothing of the endpoint.
func (p *Profile) Verify(headers webhook.Headers, body []byte, secretOrPublicKey string, now time.Time) error {
	return p.VerifyAt(Endpoint{}, headers, body, secretOrPublicKey, now)
}

// VerifyAt checks a request as a receiver would. During a rotation, either secret passes.
// Under an Ed25519 profile it takes the public key or the secret.
func (p *Profile) VerifyAt(at Endpoint, headers webhook.Headers, body []byte, secretOrPublicKey string, now time.Time) error {
	g := &p.signer
	matches, err := g.matcher(secretOrPublicKey)
	if err != nil {
		return err
	}
	if headers.Get(g.header) == "" {
		return fmt.Errorf("the request has no %s header", g.header)
	}
	f := facts{Message: Message{EndpointID: at.ID, Attempt: Attempt{Method: at.Method, URL: at.URL}}, body: body, received: map[variable]string{}}
	for _, h := range p.headers {
		f.receive(h.value, headers.Get(h.name), unescapeHeader)
	}
	for _, h := range slices.Concat(g.companions, g.input) {
		f.receive(h.value, headers.Get(h.name), unchanged)
	}
	offered := g.offered(&f, headers)
	if len(offered) == 0 {
		return errMismatch
	}
	for _, v := range g.content.variables() {
		if _, read := f.received[*v]; !read && !v.isKnownToReceiver() {
			return fmt.Errorf("%w: no header gives its {{%s}}", ErrUnverifiable, sourceNames[v.source])
		}
	}
	if !matches(g.signedText(&f), offered) {
		return errMismatch
	}
	for _, v := range g.content.variables() {
		if v.source == fromAttemptedAt && now.Sub(parseTime(f.received[*v], v.format)).Abs() > tolerance {
			return fmt.Errorf("the signed timestamp is more than %.0f minutes from now: a replay, or a wrong clock", tolerance.Minutes())
		}
	}
	return nil
}

// isKnownToReceiver is true of what must never be taken from a header.
func (v *variable) isKnownToReceiver() bool {
	return v.source == fromBody || v.source == fromURL || v.source == fromMethod || v.source == fromEndpointID
}

// offered returns the signatures in a request, and notes what else their headers say.
func (g *signer) offered(f *facts, headers webhook.Headers) (signatures []string) {
	for _, name := range []string{g.header + nextSuffix, g.header} {
		if !f.receive(g.value, headers.Get(name), unescapeHeader) {
			continue
		}
		if text := f.received[variable{source: fromSignature}]; g.separator == "" {
			signatures = append(signatures, text)
		} else {
			signatures = append(signatures, strings.Split(text, g.separator)...)
		}
	}
	return signatures
}

// receive reads the variables' values back out of a header that was rendered from the phrase.
func (f *facts) receive(p phrase, header string, unescape func(string) string) bool {
	variables := p.variables()
	if len(variables) == 0 || header == "" {
		return false
	}
	values := p.pattern().FindStringSubmatch(header)
	if values == nil {
		return false
	}
	for i, v := range variables {
		text := values[i+1]
		if v.source != fromSignature {
			text = unescape(text)
		}
		if !v.isKnownToReceiver() {
			f.received[*v] = text
		}
	}
	return true
}

// unescapeHeader undoes escapeHeader, and leaves alone what cannot have come from it.
func unescapeHeader(text string) string {
	if decoded, err := url.PathUnescape(text); err == nil {
		return decoded
	}
	return text
}

// pattern matches what the phrase renders, with a group for each variable.
func (p phrase) pattern() *regexp.Regexp {
	var pattern strings.Builder
	for _, piece := range p {
		switch v := piece.variable; {
		case v == nil:
			pattern.WriteString(regexp.QuoteMeta(piece.literal))
		case v.source == fromAttemptedAt && !v.isBare():
			pattern.WriteString(`([0-9-]+T[0-9:.]+(?:Z|\+00:00))`)
		default:
			pattern.WriteString(`(.*?)`)
		}
	}
	return regexp.MustCompile("^" + pattern.String() + "$")
}

// parseTime undoes formatTime. What is no time gives one long past.
func parseTime(text, format string) time.Time {
	number, _ := strconv.ParseInt(text, 10, 64)
	switch format {
	case formatUnix:
		return time.Unix(number, 0)
	case formatUnixMS:
		return time.UnixMilli(number)
	default:
		t, _ := time.Parse(time.RFC3339, text)
		return t
	}
}

// matcher returns a test of whether any offered signature is right for the content.
func (g *signer) matcher(secret string) (func(content [][]byte, offered []string) bool, error) {
	if encoded, public := strings.CutPrefix(secret, publicKeyPrefix); public && g.keys == ed25519Key {
		key := decodeBase64(encoded)
		if len(key) != ed25519.PublicKeySize {
			return nil, webhook.Invalidf("secret", "a public key must be %s and then base64 of %d bytes", publicKeyPrefix, ed25519.PublicKeySize)
		}
		return func(content [][]byte, offered []string) bool {
			message := g.ed25519Message(content)
			return slices.ContainsFunc(offered, func(signature string) bool { return ed25519.Verify(key, message, decodeBase64(signature)) })
		}, nil
	}
	key, err := g.keys.decode(secret)
	if err != nil {
		return nil, err
	}
	return func(content [][]byte, offered []string) bool {
		expected := []byte(g.signature(key, content))
		return slices.ContainsFunc(offered, func(signature string) bool { return hmac.Equal([]byte(signature), expected) })
	}, nil
}
