package compat

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"slices"

	"hookline/internal/api/compat/svix"
	"hookline/internal/auth"
	"hookline/internal/input"
	"hookline/internal/patch"
	"hookline/internal/webhook"
)

const (
	maxSchemasBytes = 96 << 10
	maxFeatureFlags = 20
)

func (s *server) eventTypeRoutes() []Route {
	return []Route{
		s.svixRoute("GET /event-type", auth.Read, http.StatusOK, s.listEventTypes),
		s.svixRoute("POST /event-type", auth.Administer, http.StatusCreated, s.createEventType),
		s.svixRoute("GET /event-type/{name}", auth.Read, http.StatusOK, s.getEventType),
		s.svixRoute("PUT /event-type/{name}", auth.Administer, http.StatusOK, s.changeEventType),
		s.svixRoute("PATCH /event-type/{name}", auth.Administer, http.StatusOK, s.changeEventType),
		s.svixRoute("DELETE /event-type/{name}", auth.Administer, http.StatusNoContent, s.deleteEventType),
	}
}

func (s *server) listEventTypes(ctx context.Context, c *call) (any, error) {
	q, err := readListQuery(c, false, false)
	archived, flagErr := svix.Flag(c.Request, "include_archived", false)
	if err := cmp.Or(err, flagErr); err != nil {
		return nil, err
	}
	return q.page(func(after string, size int) (entries []entry, next string, err error) {
		page, err := s.Manager.EventTypesAfter(ctx, c.caller, after, q.descending, size)
		for _, eventType := range page.Items {
			if shown := eventTypeOf(c, eventType, q.content); archived || !shown.Archived {
				entries = append(entries, ready(shown.Name, shown))
			}
		}
		return entries, page.Next, err
	})
}

// createEventType brings an archived type back.
func (s *server) createEventType(ctx context.Context, c *call) (any, error) {
	var in svix.EventTypeIn
	if err := svix.Read(c.Request, &in); err != nil {
		return nil, err
	}
	entry, err := s.Manager.EventType(ctx, c.caller, in.Name)
	switch {
	case isNotFound(err):
		entry = &webhook.EventType{Name: in.Name}
	case err != nil:
		return nil, err
	case !notesOf(entry).Archived:
		return nil, webhook.Errorf(webhook.Conflict, "an event type with this name already exists")
	}
	return s.saveEventType(ctx, c, entry, &in)
}

func (s *server) getEventType(ctx context.Context, c *call) (any, error) {
	entry, err := s.Manager.EventType(ctx, c.caller, c.PathValue("name"))
	if err != nil {
		return nil, err
	}
	return eventTypeOf(c, entry, true), nil
}

func (s *server) changeEventType(ctx context.Context, c *call) (any, error) {
	var in svix.EventTypeIn
	if err := svix.Read(c.Request, &in); err != nil {
		return nil, err
	}
	entry, err := s.Manager.EventType(ctx, c.caller, c.PathValue("name"))
	if isNotFound(err) && c.Method == http.MethodPut {
		entry, c.status = &webhook.EventType{Name: c.PathValue("name")}, http.StatusCreated
	} else if err != nil {
		return nil, err
	}
	return s.saveEventType(ctx, c, entry, &in)
}

// saveEventType leaves alone a schema that Hookline's own API set, which goes on being enforced.
func (s *server) saveEventType(ctx context.Context, c *call, entry *webhook.EventType, in *svix.EventTypeIn) (any, error) {
	notes := notesOf(entry)
	// An example that came from the schemas follows them.
	derived := len(entry.Schema) == 0 && bytes.Equal(entry.Example, exampleIn(notes.Schemas, 0))
	if c.Method != http.MethodPatch {
		entry.Description, *notes = "", webhook.TypeNotes{}
	}
	in.Description.Apply(&entry.Description, "")
	in.Archived.Apply(&notes.Archived, false)
	in.Deprecated.Apply(&notes.Deprecated, false)
	in.GroupName.Apply(&notes.Group, "")
	in.Schemas.Apply((*json.RawMessage)(&notes.Schemas), nil)
	flag := patch.Field[[]string]{Value: []string{in.FeatureFlag.Value}, Sent: in.FeatureFlag.Sent, Given: in.FeatureFlag.Given}
	svix.Either(in.FeatureFlags, flag).Apply(&notes.FeatureFlags, nil)
	if err := checkNotes(notes); err != nil {
		return nil, err
	}
	if derived {
		entry.Example = exampleIn(notes.Schemas, 0)
	}
	err := s.Manager.PutEventType(ctx, c.caller, entry)
	return eventTypeOf(c, entry, true), err
}

// notesOf gives an entry empty notes if it has none.
func notesOf(entry *webhook.EventType) *webhook.TypeNotes {
	entry.Notes = cmp.Or(entry.Notes, &webhook.TypeNotes{})
	return entry.Notes
}

func checkNotes(notes *webhook.TypeNotes) error {
	switch {
	case len(notes.Schemas) > 0 && (input.Value(notes.Schemas).Kind() != input.Map || len(notes.Schemas) > maxSchemasBytes):
		return webhook.Invalidf("schemas", "must be an object of schemas by version, of %d KiB at most", maxSchemasBytes>>10)
	case !webhook.IsLine(notes.Group):
		return webhook.Invalidf("groupName", "must be one line of %d characters at most", webhook.MaxNameLength)
	case len(notes.FeatureFlags) > maxFeatureFlags || slices.ContainsFunc(notes.FeatureFlags, func(flag string) bool { return !webhook.IsLine(flag) }):
		return webhook.Invalidf("featureFlags", "must be up to %d lines of %d characters at most", maxFeatureFlags, webhook.MaxNameLength)
	}
	return nil
}

func (s *server) deleteEventType(ctx context.Context, c *call) (any, error) {
	expunge, err := svix.Flag(c.Request, "expunge", false)
	if err != nil {
		return nil, err
	}
	if expunge {
		return nil, s.Manager.DeleteEventType(ctx, c.caller, c.PathValue("name"))
	}
	entry, err := s.Manager.EventType(ctx, c.caller, c.PathValue("name"))
	if err != nil {
		return nil, err
	}
	notesOf(entry).Archived = true
	return nil, s.Manager.PutEventType(ctx, c.caller, entry)
}

// exampleIn returns an example of the latest version of schemas, or nil.
func exampleIn(schemas []byte, index int) []byte {
	var versions map[string]struct {
		Examples []json.RawMessage `json:"examples"`
	}
	// Schemas are not checked, so whatever has another shape has no examples.
	if _ = json.Unmarshal(schemas, &versions); len(versions) == 0 {
		return nil
	}
	latest := slices.MaxFunc(slices.Collect(maps.Keys(versions)), func(a, b string) int { return cmp.Or(len(a)-len(b), cmp.Compare(a, b)) })
	if examples := versions[latest].Examples; index >= 0 && index < len(examples) {
		return examples[index]
	}
	return nil
}

func eventTypeOf(c *call, entry *webhook.EventType, withSchemas bool) svix.EventType {
	notes := notesOf(entry)
	shown := svix.EventType{
		Name: entry.Name, Description: entry.Description, Archived: notes.Archived, Deprecated: notes.Deprecated, GroupName: svix.OrNull(notes.Group),
		FeatureFlags: recent(c, notes.FeatureFlags), CreatedAt: shownTime(entry.CreatedAt), UpdatedAt: shownTime(entry.UpdatedAt),
	}
	if len(notes.FeatureFlags) > 0 {
		shown.FeatureFlag = &notes.FeatureFlags[0]
	}
	switch {
	case withSchemas && len(notes.Schemas) > 0:
		shown.Schemas = notes.Schemas
	case withSchemas && len(entry.Schema) > 0:
		shown.Schemas = slices.Concat([]byte(`{"1":`), entry.Schema, []byte(`}`))
	}
	return shown
}
