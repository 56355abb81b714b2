package profile

import (
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"hash"
	"slices"
	"strings"

	"hookline/internal/webhook"
)

// nextSuffix names the header that carries the new secret's signature, under a scheme with room for only one.
const nextSuffix = "-Next"

var hashes = map[string]func() hash.Hash{algorithmSHA1: sha1.New, algorithmSHA256: sha256.New, algorithmSHA512: sha512.New}

// Signing holds the secrets that sign one attempt. Its zero value sends no signature.
type Signing struct {
	Secret string
	// Previous is set only while a rotation overlaps.
	Previous string
}

// signer is a compiled Signature. Every scheme signs its content, and writes the result into its value.
type signer struct {
	header         string
	content, value phrase
	keys           keyKind
	// algorithm is the HMAC's hash. Ed25519 keys have none, but may sign the content's SHA-256 in its place.
	algorithm string
	hashFirst bool
	encoding  string
	// separator joins the two signatures of a rotation, new then old. With none, the new one has a header of its own.
	separator string
	// companions are sent even by an unsigned webhook, and input only beside a signature. They are sent as they
	// are signed, with no escaping, so their variables must give only printable ASCII.
	companions, input []headerTemplate
}

// sign appends the signature's headers.
func (g *signer) sign(headers webhook.Headers, f *facts, secrets Signing) (webhook.Headers, error) {
	headers = f.appendHeaders(headers, g.companions, unchanged)
	if secrets == (Signing{}) {
		return headers, nil
	}
	key, err := g.keys.decode(secrets.Secret)
	if err != nil {
		return nil, fmt.Errorf("the webhook's secret does not suit its profile's scheme, so rotate it: %w", err)
	}
	headers = f.appendHeaders(headers, g.input, unchanged)
	content := g.signedText(f)
	signature := g.signature(key, content)
	// An old secret from before a change of scheme may be unable to sign, which must not stop the current one.
	if secrets.Previous != "" {
		switch previous, err := g.keys.decode(secrets.Previous); {
		case err != nil:
		case g.separator != "":
			signature += g.separator + g.signature(previous, content)
		default:
			headers = append(headers, webhook.Header{Name: g.header + nextSuffix, Value: g.headerValue(f, signature)})
			signature = g.signature(previous, content)
		}
	}
	return append(headers, webhook.Header{Name: g.header, Value: g.headerValue(f, signature)}), nil
}

// signedText returns the content in parts, so that the body need not be copied.
func (g *signer) signedText(f *facts) [][]byte {
	parts := make([][]byte, len(g.content))
	for i, piece := range g.content {
		switch v := piece.variable; {
		case v == nil:
			parts[i] = []byte(piece.literal)
		case *v == variable{source: fromBody}:
			parts[i] = f.body
		default:
			parts[i] = []byte(f.text(v, webhook.MaxDataBytes))
		}
	}
	return parts
}

func (g *signer) signature(key []byte, content [][]byte) string {
	var signature []byte
	if g.keys == ed25519Key {
		signature = ed25519.Sign(key, g.ed25519Message(content))
	} else {
		signature = sum(hmac.New(hashes[g.algorithm], key), content)
	}
	if g.encoding == encodingHex {
		return hex.EncodeToString(signature)
	}
	return base64.StdEncoding.EncodeToString(signature)
}

func (g *signer) ed25519Message(content [][]byte) []byte {
	if g.hashFirst {
		return sum(sha256.New(), content)
	}
	return slices.Concat(content...)
}

func sum(h hash.Hash, parts [][]byte) []byte {
	for _, part := range parts {
		_, _ = h.Write(part)
	}
	return h.Sum(nil)
}

// headerValue is never cut as other headers are, which could lose the signature.
func (g *signer) headerValue(f *facts, signature string) string {
	var value strings.Builder
	for _, piece := range g.value {
		switch v := piece.variable; {
		case v == nil:
			value.WriteString(piece.literal)
		case v.source == fromSignature:
			value.WriteString(signature)
		default:
			value.WriteString(escapeHeader(f.text(v, maxHeaderValueBytes)))
		}
	}
	return strings.Trim(value.String(), " ")
}

// sends reports whether the signer may send a header of this name.
func (g *signer) sends(name string) bool {
	return strings.EqualFold(name, g.header) || g.separator == "" && strings.EqualFold(name, g.header+nextSuffix) ||
		hasHeader(g.companions, name) || hasHeader(g.input, name)
}
