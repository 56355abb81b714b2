package profile

import (
	"fmt"

	"hookline/internal/profile/jsonstyle"
	"hookline/internal/webhook"
)

const (
	// usualVariableBytes is the room allowed for each variable in a first guess at a body's size.
	usualVariableBytes = 32
	// maxReadBytes bounds the work of one rendering: the data that its variables stand for, counted at each use.
	// The body's own limit does not, since white space and repeated names can vanish from it.
	maxReadBytes = maxDataUses * webhook.MaxDataBytes
	// maxRestyledBytes takes its place for a webhook's own template, which a tenant may write, under a style that sorts each use.
	maxRestyledBytes = 2 * webhook.MaxDataBytes
	// maxComparedBytes bounds the work of a condition. A longer value in the data matches no pattern.
	maxComparedBytes = 4 << 10
)

// Body renders the request's body, which is the same for each attempt unless BodyVaries. It may be at most
// webhook.MaxBodyBytes; a larger one is measured only that far, and never built.
func (p *Profile) Body(m Message) ([]byte, error) {
	f := m.facts()
	return p.body(&f)
}

func (p *Profile) body(f *facts) ([]byte, error) {
	body, err := p.renderJSON(f)
	if err != nil || p.definition.BodyFormat != BodyForm {
		return body, err
	}
	return encodeForm(body)
}

func (p *Profile) renderJSON(f *facts) ([]byte, error) {
	e, style := &p.envelope, p.definition.JSONStyle
	r := renderer{facts: *f, style: style, chat: e.chat}
	r.facts.lookUp(e.paths)
	size := e.size + e.variables*usualVariableBytes + len(f.Event.Subject) + min(e.dataUses, 1)*len(f.Data)
	r.out = jsonstyle.NewWriter(style, min(size, webhook.MaxBodyBytes), webhook.MaxBodyBytes)
	for {
		r.mayStillRead = e.readLimit
		r.value(r.facts.choose(&e.root))
		switch body, fits := r.out.Bytes(); {
		case r.mayStillRead < 0:
			return nil, fmt.Errorf("the template uses more than %d MiB of data under the profile %s, counting each use; publish less data, or use it less often",
				e.readLimit>>20, p.Name())
		case r.out.OverLimit():
			return nil, fmt.Errorf("the body would be larger than %d MiB under the profile %s; publish less data, or nest it less deeply",
				webhook.MaxBodyBytes>>20, p.Name())
		case fits:
			return body, nil
		}
		r.out.Restart()
	}
}

// choose follows choices to the value that stands, or returns nil if it is left out.
func (f *facts) choose(n *node) *node {
	for n.kind == choiceNode {
		branch := 1
		if f.meet(n.conditions) {
			branch = 0
		}
		if branch == len(n.children) {
			return nil
		}
		n = &n.children[branch]
	}
	return n
}

func (f *facts) meet(conditions []condition) bool {
	for i := range conditions {
		if c := &conditions[i]; f.holds(c) == c.negated {
			return false
		}
	}
	return true
}

func (f *facts) holds(c *condition) bool {
	switch v := &c.variable; {
	case !f.isSet(v):
		return false
	case c.pattern == "":
		return v.source != fromPath || string(f.json(v)) != "false"
	case v.source == fromPath && len(f.json(v)) > maxComparedBytes:
		return false
	default:
		return webhook.MatchType(c.pattern, f.text(v, maxComparedBytes))
	}
}

// renderer writes an envelope once.
type renderer struct {
	facts facts
	style jsonstyle.Style
	chat  Chat
	out   jsonstyle.Writer
	// mayStillRead is what is left of the envelope's readLimit.
	mayStillRead int
	// attributes holds them as they were written in each form. They are not charged for, so each form is worked out only once.
	attributes [jsonForms][]byte
}

// jsonForm is how a variable's JSON stands in the body.
type jsonForm uint8

const (
	asValue jsonForm = iota
	asText
	asIndentedText
	jsonForms
)

func (f jsonForm) write(w *jsonstyle.Writer, value []byte) {
	if f == asValue {
		w.Value(value)
	} else {
		w.ValueAsText(value, f == asIndentedText)
	}
}

func (r *renderer) json(v *variable, form jsonForm) {
	value := r.facts.json(v)
	if v.source != fromAttributes {
		form.write(&r.out, value)
		return
	}
	if r.attributes[form] == nil {
		w := jsonstyle.NewWriter(r.style, 0, webhook.MaxBodyBytes)
		form.write(&w, value)
		w.Restart()
		form.write(&w, value)
		r.attributes[form], _ = w.Bytes()
	}
	r.out.Written(r.attributes[form])
}

func (r *renderer) stopped() bool { return r.out.OverLimit() || r.mayStillRead < 0 }

// mayRead charges for a variable's value, and reports whether the rendering can afford it.
func (r *renderer) mayRead(v *variable) bool {
	if v.source == fromData || v.source == fromPath {
		r.mayStillRead -= len(r.facts.json(v))
	}
	return !r.stopped()
}

func (r *renderer) value(n *node) {
	switch {
	case n.kind == arrayNode:
		r.container("[", n, "]")
	case n.kind == objectNode:
		r.container("{", n, "}")
	case n.kind == literalNode:
		r.out.Value(n.literal)
	case len(n.text) == 1 && n.text[0].variable != nil:
		r.soleVariable(n.text)
	default:
		r.quoted(n.text)
	}
}

func (r *renderer) container(opening string, n *node, closing string) {
	children := n.children
	if n.kind == objectNode && r.style != jsonstyle.Verbatim {
		children = r.arrange(children)
	}
	r.out.Raw(opening)
	first := true
	for i := 0; i < len(children) && !r.stopped(); i++ {
		chosen := r.facts.choose(&children[i])
		if chosen == nil {
			continue
		}
		if !first {
			r.out.Comma()
		}
		first = false
		if n.kind == objectNode {
			r.quoted(children[i].name)
			r.out.Colon()
		}
		r.value(chosen)
	}
	r.out.Raw(closing)
}

// arrange returns the members that stand, in the style's order.
func (r *renderer) arrange(members []node) []node {
	names, present := make([]string, 0, len(members)), make([]*node, 0, len(members))
	for i := range members {
		if m := &members[i]; r.facts.choose(m) != nil {
			names, present = append(names, r.name(m.name)), append(present, m)
		}
	}
	arranged := make([]node, 0, len(present))
	for _, i := range r.style.Order(names) {
		arranged = append(arranged, *present[i])
	}
	return arranged
}

// name returns a member's name as it is sent.
func (r *renderer) name(p phrase) string {
	if r.chat != "" {
		return r.chatText(p)
	}
	return r.facts.join(p, webhook.MaxBodyBytes, unchanged)
}

// soleVariable writes a string that is one variable and nothing else, which keeps the variable's JSON type.
// In a chat message it stays text, since JSON from an event could bring links and mentions of its own.
func (r *renderer) soleVariable(p phrase) {
	switch v := p[0].variable; {
	case v.isBare():
		r.out.Raw(r.facts.fact(v))
	case v.isJSON() && (v.format == formatRaw || v.format == "" && r.chat == ""):
		if r.mayRead(v) {
			r.json(v, asValue)
		}
	case !v.isWhole() && !r.facts.isSet(v) && r.chat == "":
		r.out.Raw("null")
	default:
		r.quoted(p)
	}
}

func (r *renderer) quoted(p phrase) {
	r.out.Raw(`"`)
	if r.chat != "" {
		r.out.Text(r.chatText(p))
	} else {
		r.text(p)
	}
	r.out.Raw(`"`)
}

func (r *renderer) text(p phrase) {
	for _, piece := range p {
		switch v := piece.variable; {
		case v == nil:
			r.out.Text(piece.literal)
		case !r.mayRead(v):
			return
		case r.facts.isText(v):
			r.out.Text(r.facts.text(v, webhook.MaxDataBytes))
		case v.format == formatIndented:
			r.json(v, asIndentedText)
		default:
			r.json(v, asText)
		}
	}
}

func (r *renderer) chatText(p phrase) string {
	parts := make([]chatPart, len(p))
	for i, piece := range p {
		v := piece.variable
		if v == nil {
			parts[i].text = piece.literal
			continue
		}
		if !r.mayRead(v) {
			return ""
		}
		limit := r.chat.bytesWorthReading()
		switch v.format {
		case formatRaw:
			limit = len(r.facts.json(v))
		case formatURL:
			parts[i].kind = urlPart
		default:
			parts[i].kind = eventPart
		}
		if r.facts.isText(v) {
			parts[i].text = r.facts.text(v, limit)
		} else {
			parts[i].text = jsonstyle.Readable(r.facts.json(v), v.format == formatIndented, limit)
		}
	}
	return r.chat.compose(parts)
}
