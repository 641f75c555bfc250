package transport

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/pace"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// Call is one API call.
type Call struct {
	Op     string // for errors, logs and metrics, such as "create carrier"; it holds no id
	label  string // stands in for an Op that is not fit for a metric
	Method string
	// Path is escaped and relative to the root. Each {} takes one of IDs.
	Path   string
	IDs    []carrierkit.ID
	Query  url.Values
	Header http.Header // besides the usual ones
	Body   any         // a wire struct, or wire.Raw to send as it is

	// Invalid is what is wrong with the caller's input, if anything. The call then fails
	// with ErrInvalid, and is not sent.
	Invalid error
	// NamesObject says that the query or body names an object that the shop may lack, so
	// that a 404 need not mean a closed shop.
	NamesObject bool
	// Idempotent says that a POST or PATCH may be repeated after a lost reply.
	Idempotent bool
	// ReadOnly says that a POST changes nothing.
	ReadOnly bool
	// AlreadyDone reports whether a refusal, after an attempt whose reply was
	// lost, proves that the lost attempt worked. The call then succeeds with a
	// nil body. For a DELETE, nil means [NotFound].
	AlreadyDone func(*carrierkit.Error) bool
	// Read decodes a 2xx reply. A *carrierkit.Error from it is the platform's
	// refusal, handled by its Kind; any other error is an unusable body.
	Read func(*Reply) error
	// ReadsErrors says that Read itself looks for a failure inside a 2xx.
	ReadsErrors bool
	// ForCaller says that the reply is decoded into the caller's own type, so its
	// lists may be of any length.
	ForCaller bool

	Bucket *pace.Bucket // nil is the REST bucket
	Cost   pace.Cost    // zero is a Room of 1

	// Secrets are removed from errors. A call that has any is also taken to
	// receive some, so its 2xx body is never quoted.
	Secrets []string
}

// Reply is a platform's answer.
type Reply struct {
	carrierkit.Response
	Usage Usage
	// Repeated says that an earlier attempt, whose reply was lost, may have been applied.
	Repeated bool
}

// NotFound is the [Call.AlreadyDone] of a delete.
func NotFound(e *carrierkit.Error) bool { return errors.Is(e.Kind, carrierkit.ErrNotFound) }

func (call *Call) repeatable() bool {
	return call.Idempotent || call.Method != http.MethodPost && call.Method != http.MethodPatch
}

// namesObject reports whether the path may be that of an object that the shop lacks.
func (call *Call) namesObject() bool {
	return len(call.IDs) > 0 || call.NamesObject || call.label == customLabel
}

func (call *Call) writes() bool {
	return !call.ReadOnly && call.Method != http.MethodGet && call.Method != http.MethodHead
}

const maxIDLength = 128

// CheckID refuses an id that could change a path. No platform's ids need
// escaping, so there is nothing to gain by allowing more.
func CheckID(id carrierkit.ID) error {
	if id == "" {
		return errors.New("an id is empty")
	}
	foreign := func(r rune) bool {
		return (r|0x20 < 'a' || r|0x20 > 'z') && (r < '0' || r > '9') && r != '-' && r != '_'
	}
	if len(id) > maxIDLength || strings.ContainsFunc(string(id), foreign) {
		return fmt.Errorf("id %.60q is not valid: an id has at most %d characters, which are letters, digits, - and _", id, maxIDLength)
	}
	return nil
}

// locate sets u to the call's URL.
func (c *Client) locate(u *url.URL, call *Call) error {
	var buf [160]byte
	path := append(append(buf[:0], c.prefix...), c.Root...)
	rest := call.Path
	for _, id := range call.IDs {
		if err := CheckID(id); err != nil {
			return err
		}
		before, after, _ := strings.Cut(rest, "{}")
		path, rest = append(append(path, before...), id...), after
	}
	*u = url.URL{Scheme: c.scheme, Host: c.target, Path: string(append(path, rest...)), RawQuery: call.Query.Encode()}
	if strings.Contains(u.Path, "%") {
		var err error
		u.RawPath = u.Path
		u.Path, err = url.PathUnescape(u.RawPath)
		return err
	}
	return nil
}

func encodeBody(body any) ([]byte, error) {
	switch body := body.(type) {
	case nil:
		return nil, nil
	case wire.Raw:
		return body, nil
	}
	return wire.Marshal(body)
}

const customLabel = "do"

// Custom makes a call that the caller has put together, and decodes its reply
// into out.
func (c *Client) Custom(ctx context.Context, req carrierkit.Request, out any) (*carrierkit.Response, error) {
	call := Call{
		label: customLabel, ForCaller: true,
		Method:     strings.ToUpper(cmp.Or(req.Method, http.MethodGet)),
		Path:       strings.TrimPrefix(req.Path, "/"),
		Query:      req.Query,
		Idempotent: req.Idempotent,
		Read:       func(r *Reply) error { return wire.UnmarshalForCaller(r.Body, out) },
	}
	switch call.Method {
	case http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete:
	default:
		return nil, c.Invalid("do", "method %.20q is not GET, HEAD, POST, PUT, PATCH or DELETE", req.Method)
	}
	if err := checkPath(call.Path); err != nil {
		return nil, c.Invalid("do", "the path %w", err)
	}
	call.Op = call.Method + " " + call.Path
	if req.Body != nil {
		body, err := json.Marshal(req.Body)
		if err != nil {
			return nil, c.Invalid(call.Op, "the body: %w", err)
		}
		call.Body = wire.Raw(body)
	}
	reply, err := c.Do(ctx, call)
	if err != nil {
		return nil, err
	}
	return &reply.Response, nil
}

// checkPath keeps a caller's path under the API root. Its errors do not quote
// the path, which may be a URL with a secret.
func checkPath(path string) error {
	plain, err := url.PathUnescape(path)
	switch {
	case path == "" || strings.HasPrefix(path, "/") || strings.Contains(path, "://"):
		return errors.New("must be relative to the API root, such as shop.json")
	case strings.ContainsAny(path, "?#"):
		return errors.New("has a ? or #; put parameters in Request.Query")
	case err != nil || !fitsHeader(plain) || strings.ContainsFunc(path, func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`\"<>^{|}`+"`", r) }):
		return errors.New("is not escaped; use url.PathEscape")
	}
	for segment := range strings.FieldsFuncSeq(plain, func(r rune) bool { return r == '/' || r == '\\' }) {
		if segment == "." || segment == ".." {
			return errors.New("has a . or .. segment")
		}
	}
	return nil
}
