package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/carrierkit/carrierkit/fake"
)

const (
	maxExchanges = 200 // of each shop
	maxBodyShown = 32 << 10
	maxLineShown = 500
	// maxBrackets bounds indenting, which grows with the square of a body's depth.
	maxBrackets = 500
)

// exchange is a request between a shop and the app, with its answer.
type exchange struct {
	ID             int
	Kind           string // install, callback, webhook or API
	Label          string // a webhook's topic, or a GraphQL operation
	Retry          bool   // it repeats a callback or a webhook that failed
	Method, Target string
	Request, Reply string
	Status         int // 0 if there was no answer, and Reply says why
	At             time.Time
	Took           time.Duration
}

// traffic keeps a shop's latest exchanges.
type traffic struct {
	mu     sync.Mutex
	last   int
	list   []exchange
	called map[string]bool // the URLs of the current checkout's callbacks
}

// newCheckout makes the next callback to each URL a first attempt.
func (t *traffic) newCheckout() {
	t.mu.Lock()
	defer t.mu.Unlock()
	clear(t.called)
}

// repeats notes a callback, and reports whether the checkout has made it before.
func (t *traffic) repeats(url string) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.called == nil {
		t.called = map[string]bool{}
	}
	before := t.called[url]
	t.called[url] = true
	return before
}

func (t *traffic) newestFirst() []exchange {
	t.mu.Lock()
	defer t.mu.Unlock()
	list := slices.Clone(t.list)
	slices.SortFunc(list, func(a, b exchange) int { return b.At.Compare(a.At) })
	return list
}

func (s *store) record(e exchange, r *http.Request, request, reply []byte) {
	known := append(s.mall.tokensIn(r.URL), s.mall.secret)
	show := func(body []byte, limit int) string {
		var indented bytes.Buffer
		brackets := bytes.Count(body, []byte("[")) + bytes.Count(body, []byte("{"))
		if len(body) < limit/2 && brackets <= maxBrackets && json.Indent(&indented, body, "", "  ") == nil {
			body = indented.Bytes()
		}
		text := s.mall.mask(known.hide(string(body)))
		if len(text) > limit {
			text = fmt.Sprintf("%s… (%d more bytes)", text[:limit], len(text)-limit)
		}
		return strings.ToValidUTF8(text, "\uFFFD")
	}
	e.Took, e.Method, e.Target = time.Since(e.At), show([]byte(r.Method), maxLineShown), show([]byte(r.URL.RequestURI()), maxLineShown)
	e.Request, e.Reply = show(request, maxBodyShown), show(reply, maxBodyShown)
	t := &s.traffic
	t.mu.Lock()
	defer t.mu.Unlock()
	t.last++
	e.ID = t.last
	t.list = append(t.list, e)
	if len(t.list) > maxExchanges {
		t.list = slices.Delete(t.list, 0, 1)
	}
}

// RoundTrip carries the shop's callbacks and webhooks to the app, and to nowhere else.
func (s *store) RoundTrip(r *http.Request) (*http.Response, error) {
	var body []byte
	if r.Body != nil {
		body, _ = io.ReadAll(r.Body) // it is in memory
		r = r.Clone(r.Context())
		r.Body = io.NopCloser(bytes.NewReader(body))
	}
	return s.send(s.identify(r, body), r, body)
}

// identify tells a webhook from a callback, and a retry from a first attempt.
func (s *store) identify(r *http.Request, body []byte) exchange {
	same := slices.DeleteFunc(s.shop.Deliveries(), func(d fake.Delivery) bool { return !bytes.Equal(d.Body, body) })
	if len(same) == 0 {
		return exchange{Kind: "callback", Retry: s.traffic.repeats(r.URL.String())}
	}
	topic := same[max(0, slices.IndexFunc(same, func(d fake.Delivery) bool { return namesTopic(r, d) }))].Topic
	first := slices.ContainsFunc(same, func(d fake.Delivery) bool { return d.Topic == topic && len(d.Statuses) == 0 })
	return exchange{Kind: "webhook", Label: topic, Retry: !first}
}

// send calls the app, and records what came of it.
func (s *store) send(e exchange, r *http.Request, body []byte) (*http.Response, error) {
	e.At = time.Now()
	resp, reply, err := s.mall.callApp(r)
	if err != nil {
		reply = []byte(err.Error())
	} else {
		e.Status = resp.StatusCode
	}
	s.record(e, r, body, reply)
	return resp, err
}

// namesTopic tells apart the webhooks of several topics that have one body.
func namesTopic(r *http.Request, d fake.Delivery) bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(r.Header)), func(values []string) bool { return slices.Contains(values, d.Topic) })
}

func (m *mall) callApp(r *http.Request) (*http.Response, []byte, error) {
	if !sameOrigin(r.URL, m.app) {
		return nil, nil, fmt.Errorf("it registered a URL at %s://%s, and the shops call only -app, which is %s", r.URL.Scheme, r.URL.Host, m.app)
	}
	resp, err := direct.RoundTrip(r)
	var reply []byte
	if err == nil {
		reply, err = io.ReadAll(io.LimitReader(resp.Body, maxRequestBytes+1))
		_ = resp.Body.Close()
		resp.Body = io.NopCloser(bytes.NewReader(reply))
	}
	switch cause := unreachable(err); {
	case err == nil:
		return resp, reply, nil
	case r.Context().Err() != nil:
		err = errors.New("the shop stopped waiting")
	case cause != nil:
		m.down.Store(true)
		err = fmt.Errorf("%s is not running (%w)", m.app, cause)
	}
	return nil, nil, err
}

var operationName = regexp.MustCompile(`"query"\s*:\s*"(?:\\n|\s)*(?:query|mutation)\s+(\w{1,80})`)

// serveAPI serves what is under the shop's base URL.
func (s *store) serveAPI(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		http.Error(w, err.Error(), http.StatusRequestEntityTooLarge)
		return
	}
	r.Body = io.NopCloser(bytes.NewReader(body))
	e, answer := exchange{Kind: "API", At: time.Now()}, httptest.NewRecorder()
	s.shop.ServeHTTP(answer, r)

	// A fake approves an install at once, with a redirect. A person is asked first.
	browser := r.Method == http.MethodGet && strings.Contains(r.Header.Get("Accept"), "text/html")
	if browser && answer.Code == http.StatusFound {
		s.askConsent(w, r, answer.Header().Get("Location"))
		return
	}
	if name := operationName.FindSubmatch(body); name != nil {
		e.Label = string(name[1])
	}
	e.Status = answer.Code
	if !browser || !strings.HasPrefix(answer.Header().Get("Content-Type"), "text/html") {
		s.record(e, r, body, answer.Body.Bytes())
	}
	maps.Copy(w.Header(), answer.Header())
	if links := w.Header().Get("Link"); links != "" {
		origin := "<http://" + r.Host
		w.Header().Set("Link", strings.ReplaceAll(links, origin, origin+"/"+string(s.Name)))
	}
	w.WriteHeader(answer.Code)
	_, _ = w.Write(answer.Body.Bytes())
}
