package egress

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"hookline/internal/parallel"
	"hookline/internal/webhook"
)

const maxGrants = 1024

// grant holds the token of one webhook, for as long as its OAuth2 and TLS settings stay as they are.
type grant struct {
	token atomic.Pointer[token]
	// style is the way of authenticating that worked last.
	style  atomic.Int32
	flight singleflight.Group
}

type token struct {
	value   string
	renewAt time.Time
}

func (c *Client) grant(request *webhook.Request) *grant {
	key := sha256.Sum256(fmt.Appendf(nil, "%q%q%q%q", request.Webhook, *request.OAuth2, request.ClientSecret, request.TLS))
	added := &grant{}
	if known, ok := c.grants.Get(key); ok {
		return known
	}
	if known, raced, _ := c.grants.PeekOrAdd(key, added); raced {
		return known
	}
	return added
}

// postWithToken sends the request with a bearer token, and once more with a new one if the receiver refuses it:
// with a 401, or with a 403 to a token that was kept from earlier and so may have lapsed.
func (c *Client) postWithToken(ctx context.Context, request *webhook.Request, call *call) webhook.Response {
	server, err := c.tokenServer(request)
	if err != nil {
		return webhook.Response{Failure: "the OAuth2 token URL " + err.Error()}
	}
	maps.DeleteFunc(call.header, func(name string, _ []string) bool { return strings.EqualFold(name, "Authorization") })
	g, secrets := c.grant(request), slices.Concat(request.Secrets, server.secrets())
	kept := g.token.Load()

	var response webhook.Response
	for range 2 {
		token, err := c.token(ctx, g, server)
		if err != nil {
			return webhook.Response{Failure: "cannot get an OAuth2 token: " + err.Error()}
		}
		secrets = append(secrets, token.value)
		call.header.Set("Authorization", "Bearer "+token.value)
		response = c.exchange(ctx, request, call, secrets)
		if refused := response.StatusCode == http.StatusUnauthorized || response.StatusCode == http.StatusForbidden && token == kept; !refused {
			break
		}
		g.token.CompareAndSwap(token, nil)
	}
	return response
}

// token returns the grant's token, or an error that is safe to show. Concurrent callers share one request for it,
// which goes on for those who remain if the one who started it gives up.
func (c *Client) token(ctx context.Context, g *grant, server *tokenServer) (*token, error) {
	current := func() *token {
		if token := g.token.Load(); token != nil && c.now().Before(token.renewAt) {
			return token
		}
		return nil
	}
	if token := current(); token != nil {
		return token, nil
	}
	result := g.flight.DoChan("", func() (any, error) {
		if token := current(); token != nil {
			return token, nil
		}
		timeout := server.request.Timeout
		ctx, cancel := context.WithTimeoutCause(context.WithoutCancel(ctx), timeout, timeoutError(timeout))
		defer cancel()
		var fetched *token
		err := parallel.Contained(func() (err error) {
			fetched, err = server.fetch(ctx, g)
			return err
		})
		return fetched, err
	})
	select {
	case fetched := <-result:
		if parallel.IsPanic(fetched.Err) {
			// Here the caller can recover it, and its stack stays out of the delivery log.
			panic(fetched.Err)
		}
		token, _ := fetched.Val.(*token)
		return token, fetched.Err
	case <-ctx.Done():
		return nil, errors.New(describe(ctx, server.target.Host, ctx.Err()))
	}
}
