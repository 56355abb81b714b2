package profile

import (
	"encoding/json"
	"slices"
	"strings"
	"unicode/utf8"

	"hookline/internal/webhook"
)

const (
	maxEnvelopeDepth = 16
	// maxDataUses keeps an envelope that names only the whole data within maxReadBytes, whatever the event.
	maxDataUses = 8
	// maxNameVariables bounds the text that is built for members' names before the body's limit can apply.
	maxNameVariables = 16
)

// envelope is the compiled template of a body.
type envelope struct {
	root node
	// size, the template's length, and the counts let a rendering guess its size.
	size, variables, dataUses, nameVariables int
	// timed allows attempted_at. varies says that it, or the attempt's number, is used.
	timed, varies bool
	chat          Chat
	// readLimit is how many bytes of data one rendering may use.
	readLimit int
	// paths are the paths into the data that variables and conditions read.
	paths []string
}

type nodeKind uint8

const (
	literalNode nodeKind = iota
	stringNode
	arrayNode
	objectNode
	choiceNode
)

// node is one value of the template.
type node struct {
	kind nodeKind
	// name is set on the children of an object.
	name    phrase
	literal []byte
	text    phrase
	// children are the elements or members; for a choice, its $then and perhaps its $else.
	children   []node
	conditions []condition
}

// condition tests that a variable is set or, given a pattern, that its text matches.
type condition struct {
	variable variable
	pattern  string
	negated  bool
}

// compileEnvelope also gives d.Envelope the form that json.Marshal will, so that storing it changes nothing.
func compileEnvelope(field string, d *Definition) (envelope, error) {
	if d.Envelope == nil {
		return envelope{}, missing(field)
	}
	compact, err := compactTemplate(field, d.Envelope)
	if err != nil {
		return envelope{}, err
	}
	d.Envelope = compact
	e := envelope{size: len(compact), timed: d.AttemptedAtInBody, chat: d.Chat, readLimit: maxReadBytes}
	if e.root, err = e.compile(field, compact, 0); err != nil {
		return e, err
	}
	if e.root.mayVanish() {
		return e, webhook.Invalidf(field, "needs an $else, since a body cannot be left out")
	}
	if d.BodyFormat == BodyForm && !e.root.mayBeObject() {
		return e, webhook.Invalidf(field, "must be an object, whose members are the form's fields")
	}
	return e, nil
}

func compactTemplate(field string, template json.RawMessage) ([]byte, error) {
	if len(template) <= maxInputBytes {
		if !utf8.Valid(template) {
			return nil, webhook.Invalidf(field, "is not UTF-8 text")
		}
		compact, err := json.Marshal(template)
		if err != nil {
			return nil, webhook.Invalidf(field, "is not JSON: %s", syntaxFault(template))
		}
		if len(compact) <= maxStoredBytes {
			return compact, nil
		}
	}
	return nil, webhook.Invalidf(field, "must be JSON of at most %d KiB without white space, in which each <, > and & counts as 6 bytes", maxStoredBytes>>10)
}

func (n *node) mayVanish() bool {
	return n.kind == choiceNode && (len(n.children) < 2 || n.children[0].mayVanish() || n.children[1].mayVanish())
}

func (e *envelope) compile(field string, value json.RawMessage, depth int) (node, error) {
	if depth > maxEnvelopeDepth {
		return node{}, webhook.Invalidf(field, "is nested more than %d levels deep", maxEnvelopeDepth)
	}
	switch value[0] {
	case '"':
		var text string
		if err := decodeValue(field, value, &text); err != nil {
			return node{}, err
		}
		p, err := parsePhrase(field, text, e.allowInValue)
		return node{kind: stringNode, text: p}, err
	case '[':
		return e.compileArray(field, value, depth)
	case '{':
		return e.compileObject(field, value, depth)
	default:
		return node{kind: literalNode, literal: value}, nil
	}
}

func (e *envelope) compileArray(field string, value json.RawMessage, depth int) (node, error) {
	var elements []json.RawMessage
	err := decodeValue(field, value, &elements)
	n := node{kind: arrayNode, children: make([]node, len(elements))}
	for i := 0; i < len(elements) && err == nil; i++ {
		n.children[i], err = e.compile(indexed(field, i), elements[i], depth+1)
	}
	return n, err
}

var choiceKeys = []string{"$if", "$then", "$else"}

func (e *envelope) compileObject(field string, value json.RawMessage, depth int) (node, error) {
	members, err := readObject(field, value)
	if err != nil {
		return node{}, err
	}
	if len(members.without(choiceKeys...)) < len(members) {
		return e.compileChoice(field, members, depth)
	}
	n := node{kind: objectNode}
	for _, m := range members {
		child, err := e.compile(join(field, m.name), m.value, depth+1)
		if err != nil {
			return n, err
		}
		if child.name, err = parsePhrase(join(field, m.name), m.name, e.allowInName); err != nil {
			return n, err
		}
		n.children = append(n.children, child)
	}
	return n, nil
}

func (e *envelope) compileChoice(field string, members object, depth int) (node, error) {
	if others := members.without(choiceKeys...); len(others) > 0 {
		return node{}, unknown(join(field, others[0].name), "part of a choice", others[0].name, choiceKeys)
	}
	conditions, err := e.parseConditions(join(field, "$if"), members.get("$if"))
	if err != nil {
		return node{}, err
	}
	n := node{kind: choiceNode, conditions: conditions}
	for _, branch := range choiceKeys[1:] {
		i := slices.IndexFunc(members, func(m objectMember) bool { return m.name == branch })
		if i < 0 {
			break
		}
		child, err := e.compile(join(field, branch), members[i].value, depth+1)
		if err != nil {
			return n, err
		}
		n.children = append(n.children, child)
	}
	if len(n.children) == 0 {
		return n, webhook.Invalidf(join(field, "$then"), "is required beside $if")
	}
	return n, nil
}

func (e *envelope) parseConditions(field string, value json.RawMessage) ([]condition, error) {
	if len(value) > 0 && value[0] == '"' {
		value = slices.Concat([]byte("["), value, []byte("]"))
	}
	var texts []string
	if json.Unmarshal(value, &texts) != nil || len(texts) == 0 {
		return nil, webhook.Invalidf(field, `must be a condition such as "subject" or "type == invoice.*", or a list of them`)
	}
	conditions := make([]condition, len(texts))
	for i, text := range texts {
		var err error
		if conditions[i], err = e.parseCondition(field, text); err != nil {
			return nil, err
		}
	}
	return conditions, nil
}

func (e *envelope) parseCondition(field, text string) (condition, error) {
	var c condition
	name, pattern, compared := strings.Cut(text, "==")
	if before, after, unequal := strings.Cut(text, "!="); unequal && len(before) < len(name) {
		name, pattern, compared, c.negated = before, after, true, true
	}
	if !compared {
		name, c.negated = strings.CutPrefix(strings.TrimSpace(name), "!")
	}
	var err error
	if c.variable, err = parseVariable(field, name); err != nil {
		return c, err
	}
	switch c.pattern = strings.TrimSpace(pattern); {
	case compared && c.variable.isWhole():
		return c, webhook.Invalidf(field, "cannot compare JSON; test only whether it is set, by its name alone, or compare one value of it, as in \"data.status == paid\"")
	case compared && (c.pattern == "" || strings.ContainsAny(c.pattern[:1], `"'=`)):
		return c, webhook.Invalidf(field, `needs a pattern without quotes after == or !=, as in "type == invoice.*"`)
	case !compared && c.variable.source == fromTest:
		c.pattern = "true"
	}
	return c, e.allowInBody(field, &c.variable)
}

func (e *envelope) allowInBody(field string, v *variable) error {
	if v.source == fromAttemptedAt && !e.timed {
		return webhook.Invalidf(field, "attempted_at can stand only in headers, so that every attempt has the same body, unless the profile sets attempted_at_in_body")
	}
	e.varies = e.varies || v.source == fromAttemptedAt || v.source == fromAttempt
	if v.source == fromPath {
		e.paths = append(e.paths, v.name)
	}
	return allowOutsideSignature(field, v)
}

func (e *envelope) allowInValue(field string, v *variable) error {
	e.variables++
	if v.source == fromData {
		e.dataUses++
	}
	if e.dataUses > maxDataUses {
		return webhook.Invalidf(field, "an envelope may hold {{data}} at most %d times", maxDataUses)
	}
	if e.chat != "" && e.variables > maxChatVariables {
		return webhook.Invalidf(field, "a chat message may hold at most %d variables", maxChatVariables)
	}
	return e.allowInBody(field, v)
}

func (e *envelope) allowInName(field string, v *variable) error {
	if e.nameVariables++; e.nameVariables > maxNameVariables {
		return webhook.Invalidf(field, "an envelope may hold at most %d variables in its keys", maxNameVariables)
	}
	if v.isJSON() {
		return webhook.Invalidf(field, "%s cannot stand in a key", sourceNames[v.source])
	}
	return e.allowInValue(field, v)
}
