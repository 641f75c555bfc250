package webhook

import (
	"context"
	"fmt"

	"github.com/carrierkit/carrierkit/internal/pasted"
)

// Router hands each event to the [Func] of its topic. Pass its Handle method to
// [NewHandler], and do not change it afterwards.
//
// An event whose own topic has no entry goes to the entry for the common name,
// so one Router serves every platform: Nuvemshop's "order/created" reaches
// [TopicOrderCreated], and SHOPLINE's uninstalls, but not its installs, reach
// [TopicAppUninstalled]. An event with no entry at all is acknowledged, and
// logged in case the entry is misspelt.
type Router map[string]Func

// Handle is a [Func].
func (r Router) Handle(ctx context.Context, e *Event) error {
	fn, ok := r.entry(e.Topic)
	if !ok {
		topic, err := e.commonTopic()
		if fn, ok = r.entry(topic); ok && err != nil {
			return err
		}
	}
	switch {
	case !ok:
		if unrouted, ok := ctx.Value(unroutedKey{}).(func()); ok {
			unrouted()
		}
		return nil
	case fn == nil:
		return fmt.Errorf("webhook: the Router's entry for %q is nil", e.Topic)
	}
	return fn(ctx, e)
}

func (r Router) entry(topic string) (Func, bool) {
	if fn, ok := r[topic]; ok {
		return fn, true
	}
	for key, fn := range r {
		if pasted.Trim(key) == topic {
			return fn, true
		}
	}
	return nil, false
}

// unroutedKey is how a Router reaches the log of the handler that called it.
type unroutedKey struct{}
