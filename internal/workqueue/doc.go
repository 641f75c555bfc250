// Package workqueue runs work on keys until it is done, across replicas and crashes. All
// that must survive is in a kv.Store. It does not know what a key means.
//
// A key belongs to a group, and groups take turns. [Work] looks at the present state of
// what its key names, so running it once too often is harmless, and one run answers all the
// changes that came before it began. Its [Result] says when to run it again.
//
// # What is stored
//
//	due       for each group, the keys that must be run again, and when
//	settling  for each key, the lease under which it runs
//	wake      the groups that have a key due before their next pass
//
// Work that succeeds at the first try, and wants no other, is never written to the due list
// unless it calls [Job.Pin], outlasts its caller's patience, or meets another run. The due list and
// the leases have the format of the second release, whose replicas may share them.
//
// # Who runs what
//
// [Queue.Do] and [Queue.Try] run one key now. A [Pass] runs all of a group's due keys, and
// the caller makes one for each group every [Config.PassEvery]: that is what makes sure that
// nothing is lost. [Queue.Serve] only makes retries prompt, so all that it relies on may be
// lost at the cost of a delay.
//
// # The promise
//
// If [Outcome.Unsaved] is nil after a call for a key that has changed, then a run that began
// after the call did has ended, or the key is on the due list and stays there until one has.
//
// # Races, and what settles each
//
// Two replicas run one key. The lease lets in one. If it lapses all the same, the first one's
// context ends and its run counts as failed, since the second has seen something newer.
//
// A change comes during a run. The caller finds the lease taken, and gives the key's entry a
// new stamp. A run notes the stamp before it starts, and afterwards goes round again if the
// stamp is another.
//
// Work changes its own key, and fails. A change brings a retry forward, but not after two such
// runs in a row, so the key backs off like any other that fails.
//
// The run ends just before that stamp is written. A run releases its lease before it looks at
// the stamp, and the caller tries the lease once more after it has written the stamp. So
// either the run sees the stamp or the caller gets the lease.
//
// A slow replica reschedules after a later run has. Every run leaves a new stamp, so the slow
// one takes that for a change. It can add a run, but never take a key off the list.
//
// A slow replica reschedules after a later run has pinned the key. A pin leaves a new stamp too,
// which only its own run does not take for a change. If one came before the pin, that run goes
// round again all the same.
//
// The process dies during a run. Either the caller has had no answer and asks again, or the
// key was put on the list before that answer. Work pins its key before a side effect, for the
// caller that does not ask again.
//
// A key is added to a page while the page is taken out of the index. A writer changes the
// page first and its stamp in the index second. A page is taken out only under the stamp that
// it had before it was seen to be empty.
//
// A group is woken while it is taken off the wake list. It is taken off only under the stamp
// that it had before its keys were looked at.
//
// A replica that serves wakes a group, over another's wake that it has not seen. It takes on
// the time of the entry that it replaces.
//
// # Load
//
// A process works on at most [MaxRuns] keys of a group, and leaves the rest on the list. Of
// those, [MaxTurns] have a turn. Neither limit holds for [Asked]. A run that waits for its turn
// holds no lease and costs the store nothing, and later calls of [Queue.Try] for its key join
// it. Writes of one process to one page are combined.
//
// A replica that serves keeps the times of retries in memory, and writes them to the wake list
// only to bring one forward and as it stops. So a group that keeps failing is written there
// once, and the store's traffic for each group hardly grows with their number. If that replica
// dies, the others serve the group at the time that they last knew of.
package workqueue
