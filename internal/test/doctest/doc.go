// Package doctest checks the README and the docs against the code. It has only tests.
package doctest
