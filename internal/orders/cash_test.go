package orders_test

import (
	"testing"

	"github.com/carrierkit/carrierkit/internal/orders"
)

func TestIsCashGateway(t *testing.T) {
	for want, names := range map[bool][]string{
		true: {
			"COD", "C.O.D.", "Cash on Delivery (COD)", "cash_on_delivery", "Pay on delivery", " cash ", "CashOnDelivery",
			"Pago contra entrega", "CONTRAENTREGA", "Contra-reembolso", "Contrarreembolso", "Efectivo", "Pagá al recibir",
			"Pagamento na entrega", "Dinheiro", "Envio à cobrança", "ENVIO A COBRANCA", "a\u0300 cobranc\u0327a",
		},
		false: {
			"", "manual", "offline", "custom", "gift_card", "Bank Deposit", "Transferencia bancaria", "Transferência", "Pix",
			"Efectivo o transferencia", "Depósito en efectivo", "Bank transfer on delivery", "Boleto",
			"Cash App Pay", "Cashfree", "GCash", "Efectivo en OXXO", "QR code", "Código de barras", "CoDi", "A convenir",
		},
	} {
		for _, name := range names {
			if got := orders.IsCashGateway(name); got != want {
				t.Errorf("IsCashGateway(%q) = %v, want %v", name, got, want)
			}
		}
	}
}
