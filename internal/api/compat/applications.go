package compat

import (
	"cmp"
	"context"
	"maps"
	"math"
	"net/http"
	"slices"

	"hookline/internal/api/compat/svix"
	"hookline/internal/auth"
	"hookline/internal/webhook"
)

func (s *server) applicationRoutes() []Route {
	return []Route{
		s.svixRoute("GET /app", auth.Administer, http.StatusOK, s.listApplications),
		s.svixRoute("POST /app", auth.Administer, http.StatusCreated, s.createApplication),
		s.svixRoute("GET /app/{app}", auth.Administer, http.StatusOK, s.inApp(getApplication)),
		s.svixRoute("PUT /app/{app}", auth.Administer, http.StatusOK, s.putApplication),
		s.svixRoute("PATCH /app/{app}", auth.Administer, http.StatusOK, s.patchApplication),
		s.svixRoute("DELETE /app/{app}", auth.Administer, http.StatusNoContent, s.deleteApplication),
		s.svixRoute("POST /auth/app-portal-access/{app}", auth.Administer, http.StatusOK, s.openPortal),
		s.svixRoute("POST /auth/dashboard-access/{app}", auth.Administer, http.StatusOK, s.openPortal),
		s.svixRoute("POST /auth/logout", auth.Identify, http.StatusNoContent, s.logOut),
	}
}

// inApp gives handle the application that the path names.
func (s *server) inApp(handle func(context.Context, *call, *webhook.Tenant) (any, error)) handler {
	return func(ctx context.Context, c *call) (any, error) {
		app, err := s.Applications.Find(ctx, c.caller, c.PathValue("app"))
		if err != nil {
			return nil, err
		}
		return handle(ctx, c, app)
	}
}

func (s *server) listApplications(ctx context.Context, c *call) (any, error) {
	q, err := readListQuery(c, false, false)
	if err != nil {
		return nil, err
	}
	for _, name := range []string{"exclude_apps_with_no_endpoints", "exclude_apps_with_disabled_endpoints", "exclude_apps_with_svix_play_endpoints"} {
		if asked, err := svix.Flag(c.Request, name, false); asked || err != nil {
			return nil, svix.InQuery(name, "is not supported; leave it out")
		}
	}
	return q.page(func(after string, size int) (entries []entry, next string, err error) {
		page, err := s.Applications.List(ctx, c.caller, after, q.descending, size)
		for _, app := range page.Items {
			entries = append(entries, ready(app.Name, applicationOf(c, app)))
		}
		return entries, page.Next, err
	})
}

func (s *server) createApplication(ctx context.Context, c *call) (any, error) {
	var in svix.ApplicationIn
	orGet, err := svix.Flag(c.Request, "get_if_exists", false)
	if err := cmp.Or(err, svix.Read(c.Request, &in)); err != nil {
		return nil, err
	}
	if !orGet {
		return c.application(s.Applications.Create(ctx, c.caller, in.Change()))
	}
	app, created, err := s.Applications.FindOrCreate(ctx, c.caller, in.Change())
	if !created {
		c.status = http.StatusOK
	}
	return c.application(app, err)
}

func getApplication(_ context.Context, c *call, app *webhook.Tenant) (any, error) {
	return applicationOf(c, app), nil
}

func (s *server) putApplication(ctx context.Context, c *call) (any, error) {
	var in svix.ApplicationIn
	if err := svix.Read(c.Request, &in); err != nil {
		return nil, err
	}
	change := in.Change()
	change.Name, change.UID, change.Metadata, change.RateLimit = orReset(change.Name), orReset(change.UID), orReset(change.Metadata), orReset(change.RateLimit)
	app, err := s.Applications.Update(ctx, c.caller, c.PathValue("app"), change)
	if isNotFound(err) {
		c.status = http.StatusCreated
		app, err = s.Applications.Create(ctx, c.caller, change)
	}
	return c.application(app, err)
}

func (s *server) patchApplication(ctx context.Context, c *call) (any, error) {
	var in svix.ApplicationIn
	if err := svix.Read(c.Request, &in); err != nil {
		return nil, err
	}
	return c.application(s.Applications.Update(ctx, c.caller, c.PathValue("app"), in.Change()))
}

func (s *server) deleteApplication(ctx context.Context, c *call) (any, error) {
	app, err := s.Applications.FindOnly(ctx, c.caller, c.PathValue("app"))
	if err != nil {
		return nil, err
	}
	return nil, s.Manager.DeleteTenant(ctx, c.caller, app.Name)
}

func (c *call) application(app *webhook.Tenant, err error) (any, error) {
	if err != nil {
		return nil, err
	}
	return applicationOf(c, app), nil
}

func applicationOf(c *call, app *webhook.Tenant) svix.Application {
	names := app.App()
	return svix.Application{
		ID: names.ID, UID: svix.OrNull(names.UID), Name: cmp.Or(app.DisplayName, app.Name), Metadata: metadataOf(app.Metadata),
		RateOut: rateOf(c, *cmp.Or(app.Limits.RateLimit, new(0.0))), CreatedAt: shownTime(app.CreatedAt), UpdatedAt: shownTime(app.UpdatedAt),
	}
}

// metadataOf never returns nil, which JSON would show as null.
func metadataOf(metadata map[string]string) map[string]string {
	shown := map[string]string{}
	maps.Copy(shown, metadata)
	return shown
}

func rateOf(c *call, perSecond float64) svix.RateOut {
	rate := svix.OrNull(int(math.Ceil(perSecond)))
	return svix.RateOut{RateLimit: rate, ThrottleRate: recent(c, rate)}
}

type portalIn struct {
	Application  *svix.ApplicationIn `json:"application"`
	Expiry       *int                `json:"expiry"`
	ReadOnly     bool                `json:"readOnly"`
	Capabilities []string            `json:"capabilities"`
}

// role never grants more than was asked for.
func (in *portalIn) role() (webhook.Role, error) {
	if in.ReadOnly || in.Capabilities != nil && !slices.Contains(in.Capabilities, "ManageEndpoint") {
		return webhook.RoleViewer, nil
	}
	for _, needed := range []string{"ViewEndpointSecret", "ManageEndpointSecret", "CreateAttempts"} {
		if in.Capabilities != nil && !slices.Contains(in.Capabilities, needed) {
			return "", webhook.Invalidf("capabilities", "has ManageEndpoint without %s, but a link either manages everything or only reads", needed)
		}
	}
	return webhook.RoleTenant, nil
}

func (s *server) openPortal(ctx context.Context, c *call) (any, error) {
	const week = 7 * 24 * 60 * 60
	var in portalIn
	if err := svix.Read(c.Request, &in); err != nil {
		return nil, err
	}
	role, err := in.role()
	if err != nil {
		return nil, err
	}
	app, err := svix.Resolve(ctx, s.Applications, c.caller, c.PathValue("app"), in.Application)
	if err != nil {
		return nil, err
	}
	portal, err := s.Manager.Portal(ctx)
	if err != nil {
		return nil, err
	}
	_, token, err := s.Manager.CreatePortalToken(ctx, c.caller, app.Name, role, cmp.Or(in.Expiry, new(week)))
	return struct {
		URL   string `json:"url"`
		Token string `json:"token"`
	}{s.PortalURL(c.Request, portal) + "#token=" + token, token}, err
}

func (s *server) logOut(ctx context.Context, c *call) (any, error) {
	return nil, s.Manager.RevokeOwnLink(ctx, c.caller)
}
