package egress

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"hookline/internal/webhook"
)

const clientSecret = "CANARY/se+cret"

// issuer gives out the tokens CANARY/1, CANARY/2 and so on.
type issuer struct {
	issued    atomic.Int32
	expiresIn int
}

func (i *issuer) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	fmt.Fprintf(w, `{"access_token":"CANARY/%d","token_type":"bearer","expires_in":%d}`, i.issued.Add(1), i.expiresIn)
}

func granted(receiver, tokenURL string) webhook.Request {
	r := request(receiver, "User-Agent: Sender/1.0", "authorization: Basic replaced")
	r.OAuth2, r.ClientSecret = &webhook.OAuth2{TokenURL: tokenURL, ClientID: "client", Scopes: []string{"a", "b"}}, clientSecret
	return r
}

// accepting returns a receiver that refuses any Authorization but the one given, and its count of requests.
func accepting(t *testing.T, authorization string) (string, *atomic.Int32) {
	t.Helper()
	var requests atomic.Int32
	return serve(t, func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		if body, _ := io.ReadAll(r.Body); strings.Join(r.Header["Authorization"], ",") != authorization || string(body) != "{}" {
			w.WriteHeader(http.StatusUnauthorized)
		}
	}), &requests
}

func TestTheTokenRequestSuitsEitherKindOfServer(t *testing.T) {
	t.Parallel()
	for name, secretOf := range map[string]func(*http.Request) string{
		"in the form": func(r *http.Request) string { return r.PostFormValue("client_secret") },
		"in the header": func(r *http.Request) string {
			_, escaped, _ := r.BasicAuth()
			secret, _ := url.QueryUnescape(escaped)
			return secret
		},
	} {
		tokenURL := serve(t, func(w http.ResponseWriter, r *http.Request) {
			assert.Equal(t, []string{"/a%2Fb?x=%2B", "client_credentials", "a b", "Sender/1.0"},
				[]string{r.RequestURI, r.PostFormValue("grant_type"), r.PostFormValue("scope"), r.UserAgent()})
			if secretOf(r) != clientSecret {
				w.WriteHeader(http.StatusUnauthorized)
				return
			}
			new(issuer).ServeHTTP(w, r)
		})
		receiver, _ := accepting(t, "Bearer CANARY/1")
		assert.Equal(t, 200, local(t, nil).Post(t.Context(), granted(receiver, tokenURL+"/a%2Fb?x=%2B")).StatusCode, name)
	}
}

func TestConcurrentSendsShareATokenAndItsRenewal(t *testing.T) {
	t.Parallel()
	tokens := &issuer{expiresIn: 3600}
	receiver, _ := accepting(t, "Bearer CANARY/2")
	client, r := local(t, nil), granted(receiver, serve(t, tokens.ServeHTTP))
	var senders sync.WaitGroup
	for range 20 {
		senders.Go(func() { assert.Equal(t, 200, client.Post(t.Context(), r).StatusCode) })
	}
	senders.Wait()
	assert.EqualValues(t, 2, tokens.issued.Load())
}

type panickingResolver struct{ Resolver }

func TestAPanicInATokenRequestReachesItsCaller(t *testing.T) {
	t.Parallel()
	client := New(Options{AllowHTTP: true, AllowLoopback: true, Resolver: panickingResolver{}})
	assert.Panics(t, func() { client.Post(t.Context(), granted(answering(t, answerOK), "http://tokens.example.com/")) })
}

func TestATokenIsRenewedOncePerSend(t *testing.T) {
	t.Parallel()
	tokens := &issuer{}
	receiver, requests := accepting(t, "nothing")
	assert.Equal(t, 401, local(t, nil).Post(t.Context(), granted(receiver, serve(t, tokens.ServeHTTP))).StatusCode)
	assert.EqualValues(t, 2, requests.Load())
	assert.EqualValues(t, 2, tokens.issued.Load())
}

func TestATokenServesOnlyItsOwnGrantAndTime(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		expiresIn int
		change    func(*webhook.Request)
		issued    int32
	}{
		"the same grant":   {3600, func(*webhook.Request) {}, 1},
		"about to expire":  {5, func(*webhook.Request) {}, 2},
		"another secret":   {3600, func(r *webhook.Request) { r.ClientSecret = "guessed" }, 2},
		"another client":   {3600, func(r *webhook.Request) { r.OAuth2.ClientID = "other" }, 2},
		"other scopes":     {3600, func(r *webhook.Request) { r.OAuth2.Scopes = []string{"ab"} }, 2},
		"another webhook":  {3600, func(r *webhook.Request) { r.Webhook = webhook.ID{1} }, 2},
		"other parameters": {3600, func(r *webhook.Request) { r.OAuth2.Params = map[string]string{"audience": "a"} }, 2},
		"another server":   {3600, func(r *webhook.Request) { r.OAuth2.TokenURL += "/other" }, 2},
	} {
		tokens := &issuer{expiresIn: test.expiresIn}
		client, r := local(t, nil), granted(answering(t, answerOK), serve(t, tokens.ServeHTTP))
		require.Equal(t, 200, client.Post(t.Context(), r).StatusCode)
		test.change(&r)
		require.Equal(t, 200, client.Post(t.Context(), r).StatusCode)
		assert.Equal(t, test.issued, tokens.issued.Load(), name)
	}
}

func TestWithoutATokenNothingIsSentAndNothingLeaks(t *testing.T) {
	t.Parallel()
	receiver, requests := accepting(t, "")
	issuing := func(status, body string) string {
		return answering(t, "HTTP/1.1 "+status+"\r\nContent-Type: application/json\r\nLocation: "+receiver+"\r\n\r\n"+body)
	}
	for tokenURL, cause := range map[string]string{
		issuing("401 No", `{"error":"invalid_client","error_description":"CANARY"}`): "answered 401 (invalid_client)",

		issuing("400 CANARY", `{"error":"CANARY"}`):       "answered 400",
		issuing("302 Found", ``):                          "answered 302",
		issuing("307 Moved", ``):                          "answered 307",
		issuing("200 OK", `CANARY`):                       "no usable access_token",
		issuing("200 OK", `{"access_token":"CANARY\nX"}`): "no usable access_token",
		answering(t, ""):                                  "closed the connection",
		"http://unknown.test":                             "no such host",
		"ftp://unknown.test":                              "the OAuth2 token URL must start",
	} {
		response := local(t, nil).Post(t.Context(), granted(receiver, tokenURL+"/CANARY?key=CANARY"))
		assert.Zero(t, response.StatusCode)
		assert.Contains(t, response.Failure, cause)
		assert.NotContains(t, response.Failure, "CANARY")
	}

	tokens := &issuer{}
	guarded := New(Options{AllowHTTP: true, Resolver: hosts{}})
	assert.Contains(t, guarded.Post(t.Context(), granted(receiver, serve(t, tokens.ServeHTTP))).Failure, "OAuth2 token: 127.0.0.1 leads to a loopback")
	assert.Zero(t, tokens.issued.Load())

	slow := granted(receiver, "http://"+listen(t, hang))
	slow.Timeout = timeToConnect
	assert.Contains(t, local(t, nil).Post(t.Context(), slow).Failure, "cannot get an OAuth2 token: timed out after 2.5 s")
	assert.Zero(t, requests.Load())
}

func TestASenderThatGivesUpLeavesTheTokenToTheOthers(t *testing.T) {
	t.Parallel()
	ctx, giveUp := context.WithCancel(t.Context())
	tokens, gone := &issuer{}, make(chan struct{})
	tokenURL := serve(t, func(w http.ResponseWriter, r *http.Request) {
		giveUp()
		<-gone
		tokens.ServeHTTP(w, r)
	})
	client, r := local(t, nil), granted(answering(t, answerOK), tokenURL)
	assert.Contains(t, client.Post(ctx, r).Failure, "interrupted")
	close(gone)
	assert.Equal(t, 200, client.Post(t.Context(), r).StatusCode)
	assert.EqualValues(t, 1, tokens.issued.Load())
}

func TestAnEchoedTokenOrSecretIsNotKept(t *testing.T) {
	t.Parallel()
	const head = "HTTP/1.1 401 No\r\nX-Echo: Bearer CANARY/2\r\n\r\n"
	padding := strings.Repeat("x", webhook.MaxResponseBodyBytes-len("CANARY"))
	for body, want := range map[string]string{
		`CANARY/1 "CANARY\/2" ` + clientSecret + " " + url.QueryEscape(clientSecret): `******** "********" ******** ********`,

		padding + "CANARY/2": padding,
	} {
		response := local(t, nil).Post(t.Context(), granted(answering(t, head+body), serve(t, new(issuer).ServeHTTP)))
		assert.Equal(t, want, string(response.Body))
		assert.Equal(t, "Bearer "+webhook.Masked, response.Headers.Get("X-Echo"))
	}
}
