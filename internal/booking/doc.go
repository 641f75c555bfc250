// Package booking decides what an order is owed. It is functions from values to values: it
// reads no store, shop or clock, draws nothing at random, and calls none of the user's code.
//
// [Decide] takes the stored [Record], a [Reading] of the order and the hooks' answers, and
// returns a [Plan]: the new record, the calls to make, and a [Verdict] for every parcel. The
// caller saves the record first, then makes the calls, and notes how each ended. [Screen], for
// an order that has not been read, and [ClearBox], for Ship, apply the same rules.
//
// # Where a rule goes
//
//	whose a parcel is                        owner.go, name.go
//	whether it is paid enough to leave       payment.go
//	what the driver collects                 cash.go
//	what a person's "book it anyway" does    overrule.go
//	what Postpone and Reject do              decline.go
//	whether it is booked                     parcel.go
//	whether a booking still holds            void.go
//	what counts as another label             label.go
//	lines that have left, and are wanted     dispute.go
//	an order that shows no parcels, or none  unseen.go
//	whether an order is read at all          screen.go
//	whether a box may leave                  dispatch.go
//	which of the shop's shipments is a box   observe.go, track.go
//	which bookings get the same ID           id.go
//	what a person is told, and what is stuck trouble.go
//
// A rule returns a Verdict, whose [Why] is listed in verdict.go. A rule that needs a hook asks
// for it with a [Question], and the caller decides again with the answer. A setting
// comes in through [Policy], and a fact about a platform through [Traits].
//
// Each file's test has a table of rows, and every Why needs one. A rule that keeps a parcel from
// being booked must also say, in overrule.go, whether a person can overrule it. A rule that voids
// also runs in [ClearBox], on a reading that may have less in it. A rule that needs a reading
// after the last box has left must keep its order from being plain, in screen.go.
//
// # The states of a booking
//
//	Postponed or Rejected
//	    ^    |
//	Book|    | asked again
//	says|    |
//	  so|    v  Book returns nil           all of its lines are in boxes
//	Requested ------------------> Booked --------------------------------> Shipped
//	    |                            |                                        ^
//	    +-------------+--------------+                                        |
//	                  | a reading shows a Reason                              | Ship
//	                  v                                                       |
//	             Withdrawing ---------------------------------------------> TooLate
//	                  |                 Void returns ErrTooLate
//	                  | Void returns nil
//	                  v
//	               Voided
//
// A Requested booking can ship too, since Book may call Ship. A Postponed or Rejected one is
// withdrawn and shipped like a Requested one. Each state is saved before the call that it owes, so
// a crash repeats that call under the same ID and never loses it. No booking comes back from
// Withdrawing: a parcel that is wanted again gets a new one.
//
// # How Ship and a reading keep out of each other's way
//
// Readings of an order run one at a time, under a lease. Ship cannot take that lease, since Book
// may call it. They meet only in the record, which each changes by compare-and-swap.
//
// A box must not leave under a booking that is voided. Ship saves its [Box] before it writes to
// the shop, and only if the booking has no Reason. A reading saves a Reason before Void is
// called, and only if no box is on its way. So whichever is saved first keeps out the other.
//
// A reading must not take the app's own box for a change. It takes several calls, so it may
// show half of a shipment: the lines gone from the parcel, and no shipment that has them. So the
// caller takes a [Mark] of the record before it reads. The reading is steady if no box was on its
// way at the mark, Ship has not written to the record since, and the shop has had time to show
// every box that has left. From a reading that is not steady nothing new is decided. It only
// repeats the calls that were already owed, and is taken again soon.
//
// A caller of Ship who is told not to send a box drops it. So that refusal saves its Reason,
// and the booking is voided even if the shop has changed back by the next reading.
//
// A Ship that dies, or whose reply is lost, leaves its box on its way until [Box.Until], after
// which its write cannot land. A reading then finds the box in the shop by its number, or does
// not, and either is the truth.
package booking
