package profile_test

import (
	"crypto/hmac"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"hash"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"hookline/internal/profile"
)

func mac(h func() hash.Hash, key, text string) []byte {
	m := hmac.New(h, []byte(key))
	m.Write([]byte(text))
	return m.Sum(nil)
}

func hmacProfile(t *testing.T, signature, more string) *profile.Profile {
	t.Helper()
	return parse(t, `{"base":"raw","signature":{"scheme":"hmac","header":"X-Sig"`+signature+`}`+more+`}`)
}

func TestTheHMACScheme(t *testing.T) {
	t.Parallel()
	const data = `{"b":"2 é","a":["y","x","y"]}`
	digest, b64 := sha256.Sum256([]byte(data)), base64.StdEncoding.EncodeToString
	for _, c := range []struct{ signature, more, secret, want string }{
		{secret: "key", want: hex.EncodeToString(mac(sha256.New, "key", data))},
		{signature: `,"algorithm":"sha512","key_encoding":"hex"`, secret: "6B6579", want: hex.EncodeToString(mac(sha512.New, "key", data))},
		{signature: `,"key_encoding":"base64","encoding":"base64","value":"HMAC {{signature}}"`, secret: "a2V5", want: "HMAC " + b64(mac(sha256.New, "key", data))},
		{
			signature: `,"content":"{{method}}\n{{url}}\n{{attempted_at}}\n{{body:sha256_hex}}","value":"{{attempted_at}}:{{signature}}"`, secret: "key",
			want: "2026-05-10T10:30:01.000Z:" + hex.EncodeToString(mac(sha256.New, "key", "POST\n"+endpoint.URL+"\n2026-05-10T10:30:01.000Z\n"+hex.EncodeToString(digest[:]))),
		},
		{
			signature: `,"algorithm":"sha1","content":"{{data.b}}|{{body:sorted_pairs}}"`, more: `,"body_format":"form","headers":{"X-B":"{{data.b}}"}`, secret: "key",
			want: hex.EncodeToString(mac(sha1.New, "key", "2 é|axayb2 é")),
		},
	} {
		p, m := hmacProfile(t, c.signature, c.more), message("a.b", "", data)
		sent, rendered := headers(t, p, m, profile.Signing{Secret: c.secret}), body(t, p, m)
		assert.Equal(t, c.want, sent.Get("X-Sig"))
		assert.NoError(t, p.VerifyAt(endpoint, sent, []byte(rendered), c.secret, now), c.signature)
		assert.ErrorContains(t, p.VerifyAt(endpoint, sent, []byte(rendered+"1"), c.secret, now), "no signature matches")
		assert.NoError(t, p.CheckSecret(p.NewSecret()))
	}
}

func TestAnHMACRotation(t *testing.T) {
	t.Parallel()
	const template = `,"content":"{{attempted_at:unix_ms}}{{body}}","value":"t={{attempted_at:unix_ms}};s={{signature}}"`
	m, signing := message("a.b", "", "7"), profile.Signing{Secret: "new", Previous: "old"}
	by := func(key string) string { return hex.EncodeToString(mac(sha256.New, key, "17784090010007")) }

	joined, apart := hmacProfile(t, template+`,"separator":";s="`, ""), hmacProfile(t, template, "")
	assert.Equal(t, "t=1778409001000;s="+by("new")+";s="+by("old"), headers(t, joined, m, signing).Get("X-Sig"))
	assert.Equal(t, "t=1778409001000;s="+by("old"), headers(t, apart, m, signing).Get("X-Sig"))
	assert.Equal(t, "t=1778409001000;s="+by("new"), headers(t, apart, m, signing).Get("X-Sig-Next"))
	assert.Equal(t, []time.Duration{24 * time.Hour, 0}, []time.Duration{joined.DefaultOverlap(), apart.DefaultOverlap()})
	for _, p := range []*profile.Profile{joined, apart} {
		for _, secret := range []string{"new", "old"} {
			assert.NoError(t, p.Verify(headers(t, p, m, signing), []byte("7"), secret, now))
			assert.ErrorContains(t, p.Verify(headers(t, p, m, signing), []byte("7"), secret, now.Add(time.Hour)), "replay")
		}
	}
}

func TestWhatIsSignedOfTheEndpointIsNeverTakenFromTheRequest(t *testing.T) {
	t.Parallel()
	m := message("a.b", "", "7")
	for _, signature := range []string{`"standard-v2a"`, `"rfc9421"`, `"rfc9421","algorithm":"ed25519"`} {
		p := parse(t, `{"base":"raw","headers":{"X-Id":"{{endpoint_id}}"},"signature":{"scheme":`+signature+`}}`)
		secret := p.NewSecret()
		sent := headers(t, p, m, profile.Signing{Secret: secret})
		require.NoError(t, p.VerifyAt(endpoint, sent, []byte("7"), secret, now))
		elsewhere := profile.Endpoint{ID: "ep-2", Method: "POST", URL: "https://other.example/"}
		assert.ErrorContains(t, p.VerifyAt(elsewhere, sent, []byte("7"), secret, now), "no signature matches")
	}
	p := hmacProfile(t, `,"content":"{{tenant}}{{body}}"`, "")
	assert.ErrorContains(t, p.Verify(headers(t, p, m, profile.Signing{Secret: "key"}), []byte("7"), "key", now), "no header gives its {{tenant}}")
}

func TestRFC9421SignsTheSlashOfAnEmptyPath(t *testing.T) {
	t.Parallel()
	p, m := parse(t, `{"base":"raw","signature":{"scheme":"rfc9421"}}`), message("a.b", "", "7")
	m.Attempt.URL = "https://receiver.example?a=1"
	sent := headers(t, p, m, profile.Signing{Secret: "key"})
	assert.NoError(t, p.VerifyAt(profile.Endpoint{Method: "POST", URL: "https://receiver.example/?a=1"}, sent, []byte("7"), "key", now))
	assert.Empty(t, headers(t, p, m, profile.Signing{}).Get("Signature-Input"))
}

func TestAKeyEncodingDecidesWhichSecretsFit(t *testing.T) {
	t.Parallel()
	text, inHex := hmacProfile(t, "", ""), hmacProfile(t, `,"key_encoding":"hex"`, "")
	assert.ErrorContains(t, inHex.CheckSecret("key"), "hexadecimal")
	assert.ErrorContains(t, hmacProfile(t, `,"key_encoding":"base64"`, "").CheckSecret("!"), "base64")
	assert.False(t, text.SharesSecrets(inHex))
	assert.True(t, text.SharesSecrets(hmacProfile(t, `,"algorithm":"sha1"`, "")))
}

func TestRFC9421SignsTheParametersThatItSends(t *testing.T) {
	t.Parallel()
	p, m := parse(t, `{"base":"raw","signature":{"scheme":"rfc9421"}}`), message("a.b", "", "7")
	for id, keyID := range map[string]string{"wh_1": "wh_1", `shop:7 "%"`: "shop%3A7%20%22%25%22", strings.Repeat("😀", 256): strings.Repeat("%F0%9F%98%80", 256)} {
		m.WebhookID = id
		sent := headers(t, p, m, profile.Signing{Secret: "key"})
		parameters := strings.TrimPrefix(sent.Get("Signature-Input"), "sig1=")
		assert.Contains(t, parameters, `;keyid="`+keyID+`";`)
		base := "\"@method\": POST\n\"@target-uri\": " + endpoint.URL + "\n\"content-type\": application/json\n\"content-digest\": " +
			sent.Get("Content-Digest") + "\n\"@signature-params\": " + parameters
		assert.Equal(t, "sig1=:"+base64.StdEncoding.EncodeToString(mac(sha256.New, "key", base))+":", sent.Get("Signature"))
		assert.NoError(t, p.VerifyAt(endpoint, sent, []byte("7"), "key", now))
	}
}

func TestVerifyUndoesJustTheEscapingThatAHeaderHad(t *testing.T) {
	t.Parallel()
	m := message("a.b", "a/7 %41", "7")
	for _, p := range []*profile.Profile{
		hmacProfile(t, `,"content":"{{subject:url}}{{body}}","value":"{{subject:url}};{{signature}}"`, ""),
		hmacProfile(t, `,"content":"{{subject:url}}{{subject}}{{body}}"`, `,"headers":{"X-A":"{{subject:url}}","X-B":"{{subject}}"}`),
	} {
		assert.NoError(t, p.Verify(headers(t, p, m, profile.Signing{Secret: "key"}), []byte("7"), "key", now))
	}

	p := builtin(t, "raw")
	sent := headers(t, p, m, profile.Signing{Secret: "a2V5"})
	for i := range sent {
		if sent[i].Name == "webhook-id" {
			sent[i].Value = strings.Replace(sent[i].Value, "_", "%5F", 1)
		}
	}
	assert.ErrorContains(t, p.Verify(sent, []byte("7"), "a2V5", now), "no signature matches", "a changed id")
}
