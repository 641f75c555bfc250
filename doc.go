// Package carrierkit holds the vocabulary that the module's packages share:
// money, ids, errors, tokens and HTTP options.
package carrierkit
