package adapter

import (
	"context"
	"fmt"
	"iter"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/ship"
)

const searchOrders = `query SearchOrders($search: String, $after: String) { ` +
	`orders(first: 250, after: $after, query: $search, sortKey: CREATED_AT, reverse: true) { ` +
	`nodes { id name } pageInfo { hasNextPage endCursor } } }`

// searchText keeps a text inside its quotes in Shopify's search syntax.
var searchText = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// SearchOrders has the newest first, in case Shopify ignores the filter.
func (s *shopifyShop) SearchOrders(ctx context.Context, name string) iter.Seq2[ship.Order, error] {
	return func(yield func(ship.Order, error) bool) {
		variables := map[string]any{"search": fmt.Sprintf(`name:"%s" OR name:"#%[1]s"`, searchText.Replace(name))}
		for {
			page, next, err := s.searchPage(ctx, variables)
			if err != nil {
				yield(ship.Order{}, err)
				return
			}
			for _, order := range page {
				if !yield(order, nil) {
					return
				}
			}
			if next == "" || len(page) == 0 {
				return
			}
			variables["after"] = next
		}
	}
}

func (s *shopifyShop) searchPage(ctx context.Context, variables map[string]any) (page []ship.Order, next string, err error) {
	var data struct {
		Orders *struct {
			Nodes []struct {
				ID   carrierkit.ID `json:"id"`
				Name string        `json:"name"`
			} `json:"nodes"`
			PageInfo shopify.PageInfo `json:"pageInfo"`
		} `json:"orders"`
	}
	if err := s.client.GraphQL(ctx, searchOrders, variables, &data); err != nil {
		return nil, "", err
	}
	if data.Orders == nil {
		return nil, "", fmt.Errorf("%w: the reply to a search has no orders", carrierkit.ErrUnavailable)
	}
	for _, node := range data.Orders.Nodes {
		id, err := shopify.Digits("Order", node.ID)
		if err != nil {
			return nil, "", err
		}
		page = append(page, ship.Order{ID: id, Name: node.Name})
	}
	next, err = data.Orders.PageInfo.Next()
	return page, next, err
}
