package profile

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"

	"hookline/internal/profile/jsonstyle"
	"hookline/internal/webhook"
)

// BodyFormat is how a rendered envelope is put on the wire.
type BodyFormat string

// The body formats. The zero value is BodyJSON.
const (
	BodyJSON BodyFormat = "json"
	BodyForm BodyFormat = "form"
)

const (
	jsonContentType = "application/json"
	formContentType = "application/x-www-form-urlencoded"
	// maxFormFields is also as many as url.ParseQuery reads.
	maxFormFields = 10_000
)

func (f BodyFormat) contentType() string {
	if f == BodyForm {
		return formContentType
	}
	return jsonContentType
}

// encodeForm turns a JSON object into form fields, in its order. An array repeats its name, null is left out,
// and a value that is no string is sent as its JSON.
func encodeForm(object []byte) ([]byte, error) {
	if bytes.TrimSpace(object)[0] != '{' {
		return nil, errors.New("a form's fields must come from a JSON object, and this event gives another kind of value")
	}
	form, fields := make([]byte, 0, min(2*len(object), webhook.MaxBodyBytes+len("%00"))), 0
	add := func(name, value []byte) error {
		if isNull(value) {
			return nil
		}
		if fields++; fields > 1 {
			form = append(form, '&')
		}
		form = appendFormText(append(append(form, name...), '='), value)
		switch {
		case fields > maxFormFields:
			return fmt.Errorf("the form would have more than %d fields; publish less data", maxFormFields)
		case len(form) > webhook.MaxBodyBytes:
			return fmt.Errorf("the form would be larger than %d MiB; publish less data", webhook.MaxBodyBytes>>20)
		}
		return nil
	}
	for quoted, value := range jsonstyle.Items(object) {
		name := appendFormText(nil, quoted)
		if value[0] != '[' {
			if err := add(name, value); err != nil {
				return nil, err
			}
			continue
		}
		for _, element := range jsonstyle.Items(value) {
			if err := add(name, element); err != nil {
				return nil, err
			}
		}
	}
	return form, nil
}

// appendFormText escapes as url.QueryEscape does. That can triple a value, so it stops once form is past the limit on a body.
func appendFormText(form, value []byte) []byte {
	if value[0] == '"' {
		value = jsonstyle.AppendUnquoted(make([]byte, 0, len(value)), value, len(value))
	}
	for i := 0; i < len(value) && len(form) <= webhook.MaxBodyBytes; i++ {
		switch c := value[i]; {
		case c == ' ':
			form = append(form, '+')
		case isUnreserved(rune(c)):
			form = append(form, c)
		default:
			form = appendEscape(form, c)
		}
	}
	return form
}

// sortedPairs joins a form's decoded names and values with nothing between, sorted and without repeats, as Twilio signs them.
func sortedPairs(form []byte) string {
	fields, err := url.ParseQuery(string(form))
	if err != nil {
		// Only a receiver meets this. What is no form must not pass for the part of it that could be read.
		return string(form)
	}
	var joined strings.Builder
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		slices.Sort(fields[name])
		for _, value := range slices.Compact(fields[name]) {
			joined.WriteString(name)
			joined.WriteString(value)
		}
	}
	return joined.String()
}

// mayBeObject reports whether every branch of the value is an object, or data that may be one.
func (n *node) mayBeObject() bool {
	switch n.kind {
	case choiceNode:
		return !slices.ContainsFunc(n.children, func(branch node) bool { return !branch.mayBeObject() })
	case stringNode:
		return len(n.text) == 1 && n.text[0].variable != nil && n.text[0].variable.isJSON()
	default:
		return n.kind == objectNode
	}
}
