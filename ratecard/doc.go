// Package ratecard prices carts from the table that a carrier already has: a
// spreadsheet of places, weight bands and prices. Read each file with [ReadCSV], or
// fill a [Table] yourself, and give them to [New]. The [Card] is a [quote.Quoter].
//
//	service,country,postal_from,postal_to,weight_to,price,days
//	acme-std,BR,01000-000,09999-999,500,13.32,2-4
//	acme-std,BR,01000-000,09999-999,1000,15.90,2-4
//
// A card never guesses at money or weight. New refuses what can be read in two ways,
// and [Card.Quote] asks for the shop's backup rates when a cart lacks a fact that could
// change its price. The file docs/ratecards.md lists the columns and the rules.
package ratecard
