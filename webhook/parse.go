package webhook

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/hmac"
	"github.com/carrierkit/carrierkit/internal/inbound"
	"github.com/carrierkit/carrierkit/internal/pasted"
	"github.com/carrierkit/carrierkit/internal/shopname"
	"github.com/carrierkit/carrierkit/internal/topics"
	"github.com/carrierkit/carrierkit/internal/wire"
)

const (
	maxBody  = 16 << 20
	maxField = 128 // of a topic, id or version
)

var errNoTopic = errors.New("the delivery names no topic; set Config.Topic for this URL, unless it is a rate callback sent to the wrong one")

// Parse verifies one delivery and returns its event, with no deduplication.
// Header names may be in any case. The error matches [carrierkit.ErrUnauthorized]
// for a bad signature and [carrierkit.ErrInvalid] for anything else.
func Parse(cfg Config, call Call) (*Event, error) {
	p, err := newParser(cfg)
	if err != nil {
		return nil, err
	}
	return p.parse(call)
}

// dialect is how one platform sends a delivery. The lists are header names.
type dialect struct {
	signature, topic, shop, id, version, triggered []string
	// fromBody fills in what the headers left out.
	fromBody     func(*Event, outline) error
	shopOptional bool
	refusalFinal bool // a 4xx is not retried
}

// shopifyHeader gives both of Shopify's spellings.
func shopifyHeader(name string) []string { return []string{"X-Shopify-" + name, "Shopify-" + name} }

var dialects = map[carrierkit.Platform]*dialect{
	carrierkit.Shopify: {
		signature: shopifyHeader("Hmac-Sha256"),
		topic:     shopifyHeader("Topic"),
		shop:      shopifyHeader("Shop-Domain"),
		id:        shopifyHeader("Webhook-Id"),
		version:   shopifyHeader("Api-Version"),
		triggered: shopifyHeader("Triggered-At"),
	},
	carrierkit.Shopline: {
		signature: []string{"X-Shopline-Hmac-Sha256"},
		topic:     []string{"X-Shopline-Topic"},
		shop:      []string{"X-Shopline-Shop-Domain"},
		id:        []string{"X-Shopline-Webhook-Id"},
		version:   []string{"X-Shopline-Api-Version"},
		fromBody:  fromShoplineBody,
	},
	carrierkit.Nuvemshop: {
		signature: []string{"X-Linkedstore-Hmac-Sha256"},
		fromBody:  fromNuvemshopBody,
	},
	carrierkit.LaunchMyStore: {
		signature:    []string{"X-Lms-Hmac-Sha256", "X-Lms-Signature"},
		topic:        []string{"X-Lms-Topic"},
		shop:         []string{"X-Lms-Shop-Domain"},
		id:           []string{"X-Lms-Webhook-Id"},
		version:      []string{"X-Lms-Api-Version"},
		triggered:    []string{"X-Lms-Triggered-At"},
		fromBody:     fromLaunchMyStoreBody,
		shopOptional: true,
		refusalFinal: true,
	},
}

type parser struct {
	dialect      *dialect
	platform     carrierkit.Platform
	verifier     *hmac.Verifier
	defaultTopic string
}

func newParser(cfg Config) (*parser, error) {
	cfg.Platform = carrierkit.Platform(pasted.Trim(string(cfg.Platform)))
	d := dialects[cfg.Platform]
	if d == nil {
		return nil, configError(fmt.Errorf("Config.Platform %.40q is not shopify, shopline, nuvemshop or launchmystore", cfg.Platform))
	}
	verifier, err := hmac.NewVerifier(cfg.Secrets...)
	if err != nil {
		return nil, configError(fmt.Errorf("Config.Secrets: %w", err))
	}
	return &parser{d, cfg.Platform, verifier, pasted.Trim(cfg.Topic)}, nil
}

func configError(err error) error {
	return &carrierkit.Error{Op: "configure webhooks", Kind: carrierkit.ErrInvalid, Err: err}
}

func refusal(platform carrierkit.Platform, kind, err error) error {
	return &carrierkit.Error{Platform: platform, Op: "read webhook", Kind: kind, Err: err}
}

func (p *parser) parse(call Call) (*Event, error) {
	if len(call.Body) > maxBody {
		return nil, refusal(p.platform, carrierkit.ErrInvalid, inbound.TooLarge(maxBody))
	}
	if header, err := inbound.Verify(p.verifier, call.Header, call.Body, p.dialect.signature); err != nil {
		return nil, refusal(p.platform, carrierkit.ErrUnauthorized, fmt.Errorf("header %s: %w", header, err))
	}
	e, err := p.read(call)
	if err != nil {
		return nil, refusal(p.platform, carrierkit.ErrInvalid, err)
	}
	return e, nil
}

func (p *parser) read(call Call) (e *Event, err error) {
	d, h := p.dialect, call.Header
	e = &Event{
		Platform: p.platform, Body: call.Body,
		Topic: first(h, d.topic), Shop: first(h, d.shop), ID: first(h, d.id), Version: first(h, d.version),
	}
	if text := first(h, d.triggered); text != "" {
		e.TriggeredAt, _ = wire.ParseTime(text) // an odd time is not worth a delivery
	}
	top, err := e.readDocument()
	if err == nil && d.fromBody != nil {
		err = d.fromBody(e, top)
	}
	if err != nil {
		return nil, err
	}
	switch e.Topic = cmp.Or(e.Topic, p.defaultTopic); {
	case e.Topic == "":
		return nil, errNoTopic
	case top.isRateRequest():
		return nil, errors.New("the body is a rate request, not a webhook")
	case max(len(e.Topic), len(e.ID), len(e.Version)) > maxField:
		return nil, fmt.Errorf("the delivery's topic, id or version is over %d bytes", maxField)
	case e.Shop != "":
		e.Shop, err = shopname.Parse(p.platform, e.Shop)
	case !d.shopOptional:
		err = errors.New("the delivery names no shop")
	}
	if err == nil {
		_, err = e.checkNotice(topics.Common(e.Platform, e.Topic), top)
	}
	return e, err
}

func first(h http.Header, names []string) string {
	for _, name := range names {
		if value := strings.TrimSpace(inbound.Header(h, name)); value != "" {
			return value
		}
	}
	return ""
}

func fromNuvemshopBody(e *Event, top outline) error {
	store := top.get("store_id")
	if store.text == "" && store.kind != 0 {
		return errors.New("store_id: is not a store's id")
	}
	e.Shop, e.Topic = store.text, top.get("event").text
	return nil
}

// fromShoplineBody serves the uninstall and privacy deliveries, whose bodies
// name the store even if no header does.
func fromShoplineBody(e *Event, top outline) error {
	if _, err := shopname.Parse(e.Platform, e.Shop); err != nil {
		e.Shop = cmp.Or(top.shop(e.Platform), e.Shop)
	}
	return nil
}

func fromLaunchMyStoreBody(e *Event, top outline) error {
	e.Shop = cmp.Or(e.Shop, top.get("shop_domain").text)
	if top.isEnvelope() && top.get("data").kind != 'n' { // otherwise the id is the object's own
		e.Topic, e.ID = cmp.Or(e.Topic, top.get("topic").text), cmp.Or(e.ID, top.get("id").text)
	}
	return nil
}
