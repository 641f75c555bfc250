package orders

import (
	"slices"
	"strings"
	"unicode"
)

// The names below are as [plainWords] gives them. docs/orders.md links to them.
var (
	// cashPhrases mean cash on delivery wherever they stand in a name.
	cashPhrases = []string{
		"cod", "c o d", "on delivery", "upon delivery", "cashondelivery",
		"contra entrega", "contraentrega", "contra reembolso", "contrarreembolso", "contrareembolso",
		"al recibir", "a la entrega", "en la entrega",
		"na entrega", "no ato da entrega", "ao receber", "a cobranca",
	}
	// cashNames do so only as the whole name: "Cash App" and "Efectivo en OXXO" are paid before shipping.
	cashNames = []string{
		"cash", "cash payment", "efectivo", "en efectivo", "pago en efectivo",
		"dinheiro", "em dinheiro", "pagamento em dinheiro",
	}
	// transferWords rule a name out, since a driver would collect what is also sent to the bank.
	transferWords = []string{"bank", "transfer", "wire", "deposit", "transferencia", "deposito", "bancaria", "bancario", "boleto"}
)

// IsCashGateway reports whether name is one of the usual names for cash on delivery in
// English, Spanish or Portuguese. Case, accents and punctuation do not count.
func IsCashGateway(name string) bool {
	words := plainWords(name)
	has := func(phrase string) bool { return strings.Contains(" "+words+" ", " "+phrase+" ") }
	if slices.ContainsFunc(transferWords, has) {
		return false
	}
	return slices.Contains(cashNames, words) || slices.ContainsFunc(cashPhrases, has)
}

var unaccent = strings.NewReplacer(
	"á", "a", "à", "a", "â", "a", "ã", "a", "é", "e", "ê", "e", "í", "i",
	"ó", "o", "ô", "o", "õ", "o", "ú", "u", "ü", "u", "ç", "c", "ñ", "n",
	"\u0300", "", "\u0301", "", "\u0302", "", "\u0303", "", "\u0308", "", "\u0327", "", // the same accents, as marks of their own
)

// plainWords returns text's words in lower case and without accents, one space apart.
func plainWords(text string) string {
	plain := unaccent.Replace(strings.ToLower(text))
	words := strings.FieldsFunc(plain, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return strings.Join(words, " ")
}
