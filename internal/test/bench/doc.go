// Package bench holds the benchmarks behind docs/performance.md, and the baselines
// that they are measured against. It has only tests.
package bench
