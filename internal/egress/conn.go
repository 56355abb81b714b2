package egress

import (
	"bufio"
	"bytes"
	"container/list"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"
)

const (
	// writeBytes is the size of one write. A request that fits is written before its answer is read.
	writeBytes = 16 << 10
	// stallTime is how long a receiver that has already said yes may take none of the rest of the request.
	stallTime = 2 * time.Second
	// deadTime, plus two round trips, is how soon a connection that died while idle fails when it is used.
	deadTime = 250 * time.Millisecond
)

// errWasDead says that a kept connection had died before the request, which therefore reached no one.
var errWasDead = errors.New("the kept connection was dead")

// call is one HTTP request, and the bounds on its answer's body.
type call struct {
	method string
	target *url.URL
	header http.Header
	body   []byte
	// bodyTime is how long the answer's body may take; 0 leaves it to the context.
	bodyTime time.Duration
}

// conn is an HTTP/1.1 connection. It stands in for net/http's, which loses the status of an answer that is
// sloppy or comes before the request is written, and cannot say whose connection it is.
type conn struct {
	net.Conn
	socket net.Conn
	reader *bufio.Reader
	key    routeKey
	// deadWithin is how soon the connection fails in use if it died while idle.
	deadWithin  time.Duration
	certificate *certificateRequest
	// written counts writes, as a sign of progress.
	written atomic.Int64

	// These are the pool's. readable is nil on a new connection.
	idleSince time.Time
	place     *list.Element
	readable  chan error
}

func (c *conn) close() { _ = c.Close() }

// abort ends the connection without TLS's goodbye, which could block.
func (c *conn) abort() { _ = c.socket.Close() }

// roundTrip makes the call. Unless the answer is reusable, the connection is closed.
func (c *conn) roundTrip(ctx context.Context, call *call) (*answer, error) {
	stop := context.AfterFunc(ctx, c.abort)
	began, sent := time.Now(), c.send(call)
	answer, err := c.receive(call, began)
	whole := err == nil && c.finishSending(sent, answer.status)
	if interrupted := !stop(); interrupted || !whole {
		if c.abort(); answer != nil {
			answer.reusable = false
		}
	} else if !answer.reusable {
		c.close()
	}
	return answer, c.certificate.explain(err)
}

// send writes a large request in the background, since a receiver may answer without reading all of it.
func (c *conn) send(call *call) <-chan error {
	first := min(len(call.body), writeBytes)
	sent, start := make(chan error, 1), append(call.head(), call.body[:first]...)
	write := func() {
		_, err := c.Write(start)
		for piece := range slices.Chunk(call.body[first:], writeBytes) {
			if c.written.Add(1); err != nil {
				break
			}
			_, err = c.Write(piece)
		}
		if err != nil {
			// An answer may be waiting, but no more will come.
			_ = c.SetReadDeadline(time.Now().Add(stallTime))
		}
		sent <- err
	}
	if first == len(call.body) {
		write()
	} else {
		go write()
	}
	return sent
}

func (c *conn) receive(call *call, began time.Time) (*answer, error) {
	if c.readable == nil {
		return c.readAnswer(call)
	}
	err := <-c.readable
	atOnce := time.Since(began) < c.deadWithin
	if err != nil {
		if atOnce {
			return nil, errWasDead
		}
		return nil, err
	}
	answer, err := c.readAnswer(call)
	// Some servers send a 408 as they close an idle connection, and it crossed the request.
	if err == nil && atOnce && answer.status == http.StatusRequestTimeout && !answer.reusable {
		return nil, errWasDead
	}
	return answer, err
}

// finishSending reports whether the whole request was written. A receiver that says yes early gets the rest
// for as long as it reads; after a refusal, the rest is dropped.
func (c *conn) finishSending(sent <-chan error, status int) bool {
	if len(sent) > 0 {
		return <-sent == nil
	}
	patience := stallTime
	if status >= http.StatusMultipleChoices {
		patience = 10 * time.Millisecond
	}
	for {
		before := c.written.Load()
		select {
		case err := <-sent:
			return err == nil
		case <-time.After(patience):
			if c.written.Load() == before {
				return false
			}
		}
	}
}

// head returns the request line and the headers.
func (c *call) head() []byte {
	head := fmt.Appendf(make([]byte, 0, 512+min(len(c.body), writeBytes)), "%s %s HTTP/1.1\r\nHost: %s\r\n", c.method, c.target.RequestURI(), hostHeader(c.target))
	if agent := c.header.Get("User-Agent"); agent != "" {
		head = fmt.Appendf(head, "User-Agent: %s\r\n", agent)
	}
	buffer := bytes.NewBuffer(fmt.Appendf(head, "Content-Length: %d\r\n", len(c.body)))
	_ = c.header.WriteSubset(buffer, map[string]bool{"User-Agent": true})
	return append(buffer.Bytes(), "\r\n"...)
}

var defaultPorts = map[string]string{"http": "80", "https": "443"}

// hostHeader leaves out the scheme's own port, as ordinary clients do.
func hostHeader(target *url.URL) string {
	return strings.TrimSuffix(target.Host, ":"+defaultPorts[target.Scheme])
}
