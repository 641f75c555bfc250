// Package tokens stores OAuth tokens and keeps them fresh, for every platform's App.
//
// The store has one record for each shop and app, and each process has a copy of it. A
// process keeps what it could not write until it can, and writes again what the store has lost.
//
// # Invariants
//
//   - Records have one order, that of record.supersedes: by grant, and then by refresh. The
//     store is written only by a swap to a later record, so it never goes back.
//   - A Forget is a record too. It lasts forgottenTTL, so that a late save loses to it.
//   - A refresh token is spent only under the shop's lease, and the lease is kept until what
//     came of it is in the store. If the lease lapses first, as in an outage, another process
//     may try the spent one. The refusal that it notes loses to the late save.
//   - What the platform has given is never dropped because the store fails. It stays in the
//     copy, where it is used, until it is saved or a later record is found. Only a refresh
//     whose key vanishes while it is under way or unsaved is dropped.
//   - A record that the store lacks is written only if it is a new grant or Forget, or if it
//     has been refreshed, migrated or imported since it was found lost. The key may have been
//     deleted on purpose.
//
// # How a copy stands with the store
//
//	state        means                                       is entered by
//	inStep       the store held it when last read            a sync that ends well
//	lost         the store has nothing, not even a Forget    a sync that finds that
//	justGranted  to be saved, whatever the clocks say        Save, Import or Forget, from any state
//	unsaved      to be saved, if it is the later record      a refresh or a migration; or, from
//	                                                         justGranted, a restamp or a failed save
//	restoring    unsaved, and the store had lost the last    a refresh, migration or import, from lost
//
// merge.go decides what a sync does in each, and sync.go does it. source.go and refresh.go
// decide when to ask the platform.
package tokens
