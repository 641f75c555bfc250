package shopline

import (
	"fmt"
	"slices"

	"github.com/carrierkit/carrierkit/internal/valid"

	"github.com/carrierkit/carrierkit/internal/pasted"
)

// MetafieldKey names a metafield that SHOPLINE is to pass to the rate callback,
// where it arrives in the Metafields of a quote.Item or quote.Customer. A carrier
// has at most 50.
type MetafieldKey struct {
	Resource       MetafieldResource
	Namespace, Key string
}

// MetafieldResource is what a metafield belongs to.
type MetafieldResource string

// The only resources whose metafields SHOPLINE passes on.
const (
	ResourceCustomer       MetafieldResource = "Customer"
	ResourceProductVariant MetafieldResource = "ProductVariant"
)

const maxMetafields = 50

// trimMetafields returns a copy, which is nil only if keys is.
func trimMetafields(keys []MetafieldKey) []MetafieldKey {
	keys = slices.Clone(keys)
	for i := range keys {
		pasted.Fields((*string)(&keys[i].Resource), &keys[i].Namespace, &keys[i].Key)
	}
	return keys
}

func checkMetafields(keys []MetafieldKey) error {
	if len(keys) > maxMetafields {
		return fmt.Errorf("the Metafields have %d keys, and SHOPLINE takes at most %d", len(keys), maxMetafields)
	}
	for i, k := range keys {
		if k.Resource != ResourceCustomer && k.Resource != ResourceProductVariant {
			return fmt.Errorf("Metafields[%d].Resource %.40q is neither %s nor %s", i, k.Resource, ResourceCustomer, ResourceProductVariant)
		}
		if k.Namespace == "" || k.Key == "" {
			return fmt.Errorf("the entry Metafields[%d] needs a Namespace and a Key", i)
		}
		if err := valid.FieldsUTF8(fmt.Sprintf("Metafields[%d].", i), k); err != nil {
			return err
		}
	}
	return nil
}

type metafieldGroup struct {
	Resource    MetafieldResource     `json:"resource"`
	Identifiers []metafieldIdentifier `json:"identifiers"`
}

type metafieldIdentifier struct {
	Namespace string `json:"namespace"`
	Key       string `json:"key"`
}

// group keeps nil and empty apart, as does ungroup.
func group(keys []MetafieldKey) []metafieldGroup {
	if keys == nil {
		return nil
	}
	groups := []metafieldGroup{}
	for _, k := range keys {
		i := slices.IndexFunc(groups, func(g metafieldGroup) bool { return g.Resource == k.Resource })
		if i < 0 {
			i, groups = len(groups), append(groups, metafieldGroup{Resource: k.Resource})
		}
		groups[i].Identifiers = append(groups[i].Identifiers, metafieldIdentifier{k.Namespace, k.Key})
	}
	return groups
}

func ungroup(groups []metafieldGroup) []MetafieldKey {
	if groups == nil {
		return nil
	}
	keys := []MetafieldKey{}
	for _, g := range groups {
		for _, id := range g.Identifiers {
			keys = append(keys, MetafieldKey{g.Resource, id.Namespace, id.Key})
		}
	}
	return keys
}
