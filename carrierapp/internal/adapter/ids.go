package adapter

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/shopify"
	"github.com/carrierkit/carrierkit/internal/transport"
)

func (*shopifyApp) parseOrderID(id carrierkit.ID) (carrierkit.ID, error) {
	id, err := shopify.Digits("Order", id)
	if err != nil {
		return "", err
	}
	return id, checkNumber(id)
}

func (*nuvemshopApp) parseOrderID(id carrierkit.ID) (carrierkit.ID, error) {
	return id, checkNumber(id)
}

// SHOPLINE's ids are numbers too, but of more than 64 bits.
func (*shoplineApp) parseOrderID(id carrierkit.ID) (carrierkit.ID, error) {
	if strings.Trim(string(id), "0123456789") != "" {
		return "", notANumber(id)
	}
	return id, transport.CheckID(id)
}

func checkNumber(id carrierkit.ID) error {
	if _, err := strconv.ParseUint(string(id), 10, 64); err != nil {
		return notANumber(id)
	}
	return transport.CheckID(id)
}

func notANumber(id carrierkit.ID) error {
	return fmt.Errorf("%.60q is not a valid order id; give the number by which the platform's API knows the order", id)
}
