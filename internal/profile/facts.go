package profile

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"maps"
	"strconv"
	"strings"
	"time"

	"hookline/internal/profile/jsonstyle"
	"hookline/internal/version"
	"hookline/internal/webhook"
)

// Message is one event on its way to one webhook.
type Message struct {
	Event *webhook.Event
	// Data is valid JSON, and never empty.
	Data       []byte
	DeliveryID webhook.DeliveryID
	// WebhookID is Webhook.WireID, and EndpointID is Webhook.ID.
	WebhookID, EndpointID string
	// Attempt is needed by Headers, and by Body if BodyVaries.
	Attempt Attempt
}

// Attempt is one request of a delivery.
type Attempt struct {
	// Number counts from 1, as the delivery's log does.
	Number int
	At     time.Time
	// Method and URL are as they are sent: the URL has its variables filled in, and no credentials.
	Method, URL string
}

// facts is what variables are read from. Its ids and times stand in for those that the event's id implies.
type facts struct {
	Message
	eventID  string
	accepted time.Time
	nullData bool
	// found holds the JSON at each path that was looked up and exists.
	found map[string][]byte
	// attributes is their JSON, once it has been asked for.
	attributes []byte
	// body is set for a signature.
	body []byte
	// received holds what a receiver read from the headers, having no event.
	received map[variable]string
}

func (m Message) facts() facts {
	return facts{Message: m, eventID: m.Event.ID.String(), accepted: m.Event.ID.Time(), nullData: isNull(m.Data)}
}

// lookUp finds all the paths together, so that their number does not multiply the cost of reading the data.
func (f *facts) lookUp(paths []string) {
	if len(paths) > 0 {
		f.found = make(map[string][]byte, len(paths))
		f.descend(f.Data, "", paths)
	}
}

// descend follows paths into the value that stands at prefix. Of two members with one name, the last counts.
func (f *facts) descend(value []byte, prefix string, paths []string) {
	type branch struct {
		value  []byte
		deeper []string
	}
	branches := map[string]*branch{}
	for _, path := range paths {
		step, rest, more := strings.Cut(path, ".")
		if branches[step] == nil {
			branches[step] = &branch{}
		}
		if more {
			branches[step].deeper = append(branches[step].deeper, rest)
		}
	}
	var step []byte
	var index int64
	for name, item := range jsonstyle.Items(value) {
		if name != nil {
			step = jsonstyle.AppendUnquoted(step[:0], name, len(name))
		} else {
			step, index = strconv.AppendInt(step[:0], index, 10), index+1
		}
		if b := branches[string(step)]; b != nil {
			b.value = item
		}
	}
	for step, b := range branches {
		if b.value == nil {
			continue
		}
		if f.found[prefix+step] = b.value; b.deeper != nil {
			f.descend(b.value, prefix+step+".", b.deeper)
		}
	}
}

func (f *facts) isSet(v *variable) bool {
	switch v.source {
	case fromAttribute:
		_, set := f.Event.Attributes[v.name]
		return set
	case fromSubject:
		return subjectOf(f.Event) != ""
	case fromData:
		return !f.nullData
	case fromPath:
		return !isNull(f.json(v))
	default:
		return true
	}
}

var jsonNull = []byte("null")

func (f *facts) json(v *variable) []byte {
	switch v.source {
	case fromData:
		return f.Data
	case fromPath:
		if value := f.found[v.name]; value != nil {
			return value
		}
		return jsonNull
	}
	if f.attributes == nil {
		attributes := map[string]string{}
		maps.Copy(attributes, f.Event.Attributes)
		f.attributes, _ = json.Marshal(attributes) //nolint:errchkjson // Strings always encode.
	}
	return f.attributes
}

// isText reports whether a variable stands in a string as its text, rather than as JSON.
func (f *facts) isText(v *variable) bool {
	if v.source != fromPath || v.format == formatURL {
		return !v.isWhole()
	}
	value := f.json(v)
	return value[0] == '"' || isNull(value)
}

// text returns a variable's value, or "" if it is not set. Of a value in the data, it reads about limit bytes at most.
func (f *facts) text(v *variable, limit int) string {
	if text, ok := f.received[*v]; ok {
		return text
	}
	var text string
	if v.source != fromPath {
		text = f.fact(v)
	} else if value := f.json(v); value[0] == '"' {
		text = string(jsonstyle.AppendUnquoted(make([]byte, 0, min(len(value), limit)), value, limit))
	} else if !isNull(value) {
		text = string(value[:min(len(value), limit)])
	}
	if v.format == formatURL {
		return percentEncode(text, isUnreserved)
	}
	return text
}

func (f *facts) fact(v *variable) string {
	switch v.source {
	case fromEventID:
		return f.eventID
	case fromDeliveryID:
		return f.DeliveryID.String()
	case fromWebhookID:
		return f.WebhookID
	case fromEndpointID:
		return f.EndpointID
	case fromTenant:
		return f.Event.Tenant
	case fromType:
		return f.Event.Type
	case fromResourceType:
		resourceType, _ := splitType(f.Event.Type)
		return resourceType
	case fromAction:
		_, action := splitType(f.Event.Type)
		return action
	case fromSubject:
		return subjectOf(f.Event)
	case fromAttribute:
		return f.Event.Attributes[v.name]
	case fromTest:
		return strconv.FormatBool(f.Event.Test)
	case fromAttempt:
		return strconv.Itoa(f.Attempt.Number)
	case fromVersion:
		return version.Number
	case fromOccurredAt:
		return formatTime(f.Event.OccurredAt, v.format)
	case fromAcceptedAt:
		return formatTime(f.accepted, v.format)
	case fromAttemptedAt:
		return formatTime(f.Attempt.At, v.format)
	case fromMethod:
		return f.Attempt.Method
	case fromURL:
		return formatRequestURL(f.Attempt.URL, v.format)
	case fromBody:
		return formatBody(f.body, v.format)
	default:
		return string(f.json(v))
	}
}

// join returns the phrase as text, with each variable's value passed through escape. It stops once it is past limit bytes.
func (f *facts) join(p phrase, limit int, escape func(string) string) string {
	var joined strings.Builder
	for i := 0; i < len(p) && joined.Len() <= limit; i++ {
		if v := p[i].variable; v == nil {
			joined.WriteString(p[i].literal)
		} else {
			joined.WriteString(escape(f.text(v, limit)))
		}
	}
	return joined.String()
}

func unchanged(text string) string { return text }

// subjectOf gives a test send a subject, so that it has the shape of a real event: an envelope may drop the data
// of an event that has none, and a URL may need one.
func subjectOf(event *webhook.Event) string {
	if event.Test && event.Subject == "" {
		return "test"
	}
	return event.Subject
}

// splitType cuts an event type at its last dot.
func splitType(eventType string) (resourceType, action string) {
	dot := strings.LastIndexByte(eventType, '.')
	if dot < 0 {
		return "system", eventType
	}
	return eventType[:dot], eventType[dot+1:]
}

func formatTime(t time.Time, format string) string {
	switch t = t.UTC(); format {
	case formatUnix:
		return strconv.FormatInt(t.Unix(), 10)
	case formatUnixMS:
		return strconv.FormatInt(t.UnixMilli(), 10)
	case formatSeconds:
		return t.Format(time.RFC3339)
	case formatOffset:
		return t.Format("2006-01-02T15:04:05-07:00")
	default:
		return t.Format("2006-01-02T15:04:05.000Z")
	}
}

// formatRequestURL leaves out the fragment, which is never sent. A target URI has "/" for an empty path, as the request line does.
func formatRequestURL(url, format string) string {
	origin, path, query, _ := splitURL(url)
	if path == "" && format == formatTargetURI {
		path = "/"
	}
	return origin + path + query
}

func formatBody(body []byte, format string) string {
	switch format {
	case formatSortedPairs:
		return sortedPairs(body)
	case formatSHA256Hex:
		digest := sha256.Sum256(body)
		return hex.EncodeToString(digest[:])
	case formatSHA256Base64:
		digest := sha256.Sum256(body)
		return base64.StdEncoding.EncodeToString(digest[:])
	default:
		return string(body)
	}
}
