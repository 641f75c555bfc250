package webhook

import (
	"bytes"
	"errors"
	"slices"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/shopname"
	"github.com/carrierkit/carrierkit/internal/wire"
)

// An app's secret also signs install links and session tokens, which every merchant's
// browser has, and rate requests. So a signature alone does not make a body a webhook.

// outline is the top level of a JSON object, which tells what kind of document it is.
type outline []member

type member struct {
	name string
	kind byte   // as [wire.Reader.Kind] gives it
	text string // of a string or a whole number
}

// maxOutline is far more members than any payload has at its top level.
const maxOutline = 1000

func readOutline(body []byte) (o outline, _ error) {
	err := wire.Read(body, func(r *wire.Reader, name string) {
		if len(o) < maxOutline {
			o = append(o, member{name, r.Kind(), readText(r)})
		}
	})
	return o, err
}

// get returns the last member of that name, or the zero member.
func (o outline) get(name string) member {
	for _, m := range slices.Backward(o) {
		if m.name == name {
			return m
		}
	}
	return member{}
}

func (o outline) id(name string) carrierkit.ID { return carrierkit.ID(o.get(name).text) }

// has reports whether any of the names is a member, even a null one.
func (o outline) has(names ...string) bool {
	return slices.ContainsFunc(o, func(m member) bool { return slices.Contains(names, m.name) })
}

// firstSet returns the first member among names that is not null, or "".
func (o outline) firstSet(names ...string) string {
	for _, m := range o {
		if m.kind != 'n' && slices.Contains(names, m.name) {
			return m.name
		}
	}
	return ""
}

// shop returns the shop that the body names, or "".
func (o outline) shop(platform carrierkit.Platform) string {
	for _, name := range shopMembers[platform] {
		if shop, err := shopname.Parse(platform, o.get(name).text); err == nil {
			return shop
		}
	}
	return ""
}

// shopMembers leaves out LaunchMyStore: how its host names relate to its slugs is not known.
var shopMembers = map[carrierkit.Platform][]string{
	carrierkit.Shopify:   {"myshopify_domain", "shop_domain"},
	carrierkit.Shopline:  {"shop_domain", "store_domain", "handle"},
	carrierkit.Nuvemshop: {"store_id"},
}

// isEnvelope reports whether this is the wrapper that some LaunchMyStore deliveries have.
func (o outline) isEnvelope() bool { return o.get("topic").text != "" && o.has("data") }

func (o outline) isRateRequest() bool {
	return !o.has("id") && (o.get("rate").kind == '{' || o.has("items") && o.has("destination", "origin"))
}

// unmarked returns the body without a byte-order mark.
func (e *Event) unmarked() []byte { return bytes.TrimPrefix(e.Body, []byte("\ufeff")) }

// isXML is for Shopify, where a subscription can ask for that format.
func (e *Event) isXML() bool {
	body := bytes.TrimSpace(e.unmarked())
	return e.Platform == carrierkit.Shopify && bytes.HasPrefix(body, []byte("<")) && bytes.HasSuffix(body, []byte(">"))
}

// readDocument refuses a body that the platform would not send as a webhook. The
// outline of an XML body is empty.
func (e *Event) readDocument() (outline, error) {
	// A visitor can add parameters to a link that make it look like a document. They are
	// signed in sorted order, in which "{" cannot come before the timestamp.
	if !bytes.HasPrefix(e.unmarked(), []byte("{")) && bytes.Contains(e.Body, []byte("&timestamp=")) {
		return nil, errors.New("the body is the query of a signed link, not a webhook")
	}
	if e.isXML() {
		return nil, nil
	}
	return readOutline(e.Body)
}

// payload returns the body without the envelope that LaunchMyStore may put around it.
func (e *Event) payload() []byte {
	if e.Platform == carrierkit.LaunchMyStore {
		data, _ := wire.Member(e.Body, "data")
		if data.Kind() == '{' {
			return data
		}
		if topic, _ := wire.Member(e.Body, "topic"); data != nil && topic != nil {
			return []byte("{}") // an empty envelope, whose id is not the payload's
		}
	}
	return e.Body
}
