package profile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"hookline/internal/profile/jsonstyle"
	"hookline/internal/webhook"
)

// Limits on a definition. The stored form has the lower one, so that it can be sent back with any indent.
const (
	maxInputBytes     = 256 << 10
	maxStoredBytes    = 16 << 10
	maxNameLength     = 64
	maxDescriptionLen = 1000
)

// Parse checks a definition and resolves its base. Every error is a *webhook.Error.
// A name inside the definition is ignored, as is "builtin", so what a read returned can be saved under a new name.
func Parse(name string, definition []byte) (*Profile, error) {
	if !isToken(name, "_-.") || len(name) > maxNameLength || name[0] == '.' {
		return nil, webhook.Invalidf("name", "must be 1 to %d letters, digits or any of _ - . and not begin with a dot", maxNameLength)
	}
	given, err := readDefinition(definition)
	if err != nil {
		return nil, err
	}
	d, err := resolve(given)
	if err != nil {
		return nil, err
	}
	d.Name = name
	return compile(&d)
}

func readDefinition(definition []byte) (object, error) {
	if len(definition) > maxInputBytes {
		return nil, webhook.Errorf(webhook.Invalid, "the definition is larger than %d KiB", maxInputBytes>>10)
	}
	definition = bytes.TrimPrefix(definition, []byte("\ufeff"))
	if !utf8.Valid(definition) {
		return nil, webhook.Errorf(webhook.Invalid, "the definition is not UTF-8 text")
	}
	if fault := syntaxFault(definition); fault != "" {
		return nil, webhook.Errorf(webhook.Invalid, "the definition is not JSON: %s", fault)
	}
	given, err := readObject("", definition)
	return given.without("builtin", "$schema"), err
}

// syntaxFault says what keeps text from being JSON, and where. It is "" for JSON.
func syntaxFault(text []byte) string {
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(text, new(json.RawMessage))); ok {
		return fmt.Sprintf("%v, at byte %d", syntax, syntax.Offset)
	}
	return ""
}

// resolve lays the given fields over the base's.
func resolve(given object) (Definition, error) {
	d, err := startingPoint(given)
	if err != nil {
		return d, err
	}
	if err := given.without("headers", "signature").decode("", &d); err != nil {
		return d, err
	}
	d.Base = ""
	if given.get("retry_schedule_seconds") != nil && given.get("max_attempts") == nil {
		d.MaxAttempts = len(d.RetryScheduleSeconds) + 1
	}
	if err := mergeHeaders(d.Headers, given.get("headers")); err != nil {
		return d, err
	}
	return d, d.Signature.merge(given.get("signature"))
}

func startingPoint(given object) (Definition, error) {
	var name string
	if err := decodeValue("base", given.get("base"), &name); err != nil {
		return Definition{}, err
	}
	if name == "" {
		return Definition{
			JSONStyle: jsonstyle.Verbatim, Headers: map[string]string{}, TimeoutSeconds: defaultTimeoutSeconds,
			UnretriedStatuses: []StatusPattern{}, DisableOnStatuses: []StatusPattern{}, Ordering: string(webhook.OrderingNone),
		}, nil
	}
	base, ok := Builtin(name)
	if !ok {
		return Definition{}, unknown("base", "built-in profile", name, BuiltinNames())
	}
	d := base.Definition()
	d.Description = ""
	return d, nil
}

func mergeHeaders(headers map[string]string, value json.RawMessage) error {
	given, err := readObject("headers", value)
	if err != nil {
		return err
	}
	seen := map[string]bool{}
	for _, header := range given {
		field, folded := "headers."+header.name, strings.ToLower(header.name)
		if seen[folded] {
			return webhook.Invalidf(field, "is given twice; header names ignore case")
		}
		seen[folded] = true
		var text string
		if err := decodeValue(field, header.value, &text); err != nil {
			return err
		}
		maps.DeleteFunc(headers, func(name, _ string) bool { return strings.EqualFold(name, header.name) })
		if text = strings.Trim(text, " "); text != "" {
			headers[header.name] = text
		}
		if len(headers) > maxHeaders {
			return webhook.Invalidf("headers", "must be at most %d", maxHeaders)
		}
	}
	return nil
}

// merge lays the given fields over s. A new scheme keeps only the header's name, unless it prescribes one.
func (s *Signature) merge(value json.RawMessage) error {
	given, err := readObject("signature", value)
	if err != nil {
		return err
	}
	scheme := s.Scheme
	if err := decodeValue("signature.scheme", given.get("scheme"), &scheme); err != nil {
		return err
	}
	if scheme != s.Scheme {
		header := s.Header
		if scheme == SchemeRFC9421 {
			header = ""
		}
		*s = Signature{Header: header}
	}
	return given.decode("signature", s)
}

func compile(d *Definition) (*Profile, error) {
	if utf8.RuneCountInString(d.Description) > maxDescriptionLen {
		return nil, webhook.Invalidf("description", "must be at most %d characters", maxDescriptionLen)
	}
	if err := checkBodySettings(d); err != nil {
		return nil, err
	}
	var p Profile
	var err error
	if p.envelope, err = compileEnvelope("envelope", d); err != nil {
		return nil, err
	}
	if p.headers, err = compileHeaders(d); err != nil {
		return nil, err
	}
	if p.signer, err = compileSigner(d); err != nil {
		return nil, err
	}
	p.headerPaths = p.signer.content.paths()
	for _, h := range p.headers {
		if p.signer.sends(h.name) {
			return nil, webhook.Invalidf("headers."+h.name, "is sent by the signature; remove it, or give the signature another header")
		}
		p.headerPaths = append(p.headerPaths, h.value.paths()...)
	}
	if p.policy, err = compilePolicy(d); err != nil {
		return nil, err
	}
	stored, err := json.Marshal(d)
	if err != nil {
		return nil, fmt.Errorf("encode the definition: %w", err)
	}
	if len(stored)-len(d.Name) > maxStoredBytes {
		return nil, webhook.Errorf(webhook.Invalid, "the definition is larger than %d KiB without white space; shorten the envelope or the headers", maxStoredBytes>>10)
	}
	p.definition = *d
	return &p, nil
}

func checkBodySettings(d *Definition) error {
	return cmp.Or(
		oneOf("json_style", "style", d.JSONStyle, jsonstyle.Verbatim, jsonstyle.JavaScript, jsonstyle.PythonSorted),
		oneOf("body_format", "format", cmp.Or(d.BodyFormat, BodyJSON), BodyJSON, BodyForm),
		oneOf("chat", "chat service", cmp.Or(d.Chat, ChatSlack), ChatSlack, ChatDiscord, ChatTeams),
	)
}

func oneOf[T ~string](field, kind string, value T, known ...T) error {
	if slices.Contains(known, value) {
		return nil
	}
	names := make([]string, len(known))
	for i, name := range known {
		names[i] = string(name)
	}
	return unknown(field, kind, string(value), names)
}

func isToken(text, punctuation string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool {
		return !isAlphanumeric(r) && !strings.ContainsRune(punctuation, r)
	})
}

func isAlphanumeric(r rune) bool {
	return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9'
}
