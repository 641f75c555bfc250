// Package fake holds what the four fake shops have in common: what a buyer
// sees, orders, faults, and a set of carts that test edge cases.
//
// The shops themselves are in fakeshopify, fakeshopline, fakenuvemshop and
// fakelaunchmystore. Each simulates its platform in memory, so a test needs no
// account and no socket, and under testing/synctest a minute of rate limiting
// takes no time. They are written from the platforms' documentation and share no
// encoding code with the clients, so that the two do not make the same mistake.
package fake
