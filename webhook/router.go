package webhook

import (
	"context"
	"fmt"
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
	fn, ok := r[e.Topic]
	if !ok {
		topic, err := e.commonTopic()
		if fn, ok = r[topic]; ok && err != nil {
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

// unroutedKey is how a Router reaches the log of the handler that called it.
type unroutedKey struct{}
