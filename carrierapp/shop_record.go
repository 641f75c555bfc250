package carrierapp

import (
	"cmp"
	"slices"
	"time"

	"github.com/carrierkit/carrierkit"
	"github.com/carrierkit/carrierkit/internal/booking"
	"github.com/carrierkit/carrierkit/internal/stored"
)

const day = 24 * time.Hour

// shopState is where a shop is in its life. It is derived from the record, and not stored.
//
//	unknown ─token─► settingUp ─OnInstall─► active ◄─good Sync─┬─ failing ◄─Sync fails
//	   ▲                ▲                                      └─ refused ◄─token refused
//	   │                │                                           │
//	   │                │      webhook ─► noticed ─token dead─┐     │ for 30 days
//	   │            new token               │ token alive     ▼     ▼
//	   │                │                   ▼                OnUninstall
//	   │                │               as before                 │
//	   │           uninstalled ◄─────token forgotten─────────  leaving
//	   └───────────────────────────── erased ─────────────────────┘
//
// A Sync can fail, and a webhook can come, in any state from settingUp on. A request to
// erase takes a shop that is uninstalled back to leaving.
type shopState string

const (
	shopUnknown     shopState = "unknown"    // never met, or erased
	shopSettingUp   shopState = "setting_up" // OnInstall has not returned nil yet
	shopActive      shopState = "active"
	shopFailing     shopState = "failing"     // its last Sync failed
	shopRefused     shopState = "refused"     // the platform refuses its token
	shopNoticed     shopState = "noticed"     // a webhook says that it has left, which is not proven
	shopLeaving     shopState = "leaving"     // it has left, and its token or its data are still to go
	shopUninstalled shopState = "uninstalled" // the record is kept for a new install
)

// hasLeft reports whether the uninstall is proven, and OnUninstall has returned nil.
func (s shopState) hasLeft() bool { return s == shopLeaving || s == shopUninstalled }

// hasNotice reports whether a notice is still to be acted on.
func (s shopState) hasNotice() bool { return s == shopNoticed || s == shopLeaving }

// shopRecord is what the app knows of a shop besides its token. It outlives an
// uninstall, so that a new install goes on from where the last one was.
type shopRecord struct {
	// Start is when the app first met the shop. Sync never looks back before it.
	Start time.Time `json:"start,omitzero"`
	// Left and Back are the ends of the last time for which the app was uninstalled.
	Left time.Time `json:"left,omitzero"`
	Back time.Time `json:"back,omitzero"`
	// Synced is when the last complete pass over the changed orders began.
	Synced time.Time `json:"synced,omitzero"`
	Prior  time.Time `json:"prior,omitzero"` // what Synced was before that
	Tried  time.Time `json:"tried,omitzero"` // when the last Sync began
	// Names are those that the carrier has had in this shop, which its orders carry.
	Names []string `json:"names,omitempty"`
	// Taken has those of Names that another app's carrier has had.
	Taken map[string]booking.TakenName `json:"taken,omitempty"`

	// Met says that the app has looked for a carrier that was there before it.
	Met      bool          `json:"met,omitempty"`
	Carrier  carrierkit.ID `json:"carrier,omitempty"`
	Attached bool          `json:"attached,omitempty"`
	Welcomed bool          `json:"welcomed,omitempty"` // OnInstall returned nil
	// Registered and Subscribed are hashes of the grant and the settings that those
	// steps were done for.
	Registered string    `json:"registered,omitempty"`
	Subscribed string    `json:"subscribed,omitempty"`
	Checked    time.Time `json:"checked,omitzero"` // when the subscriptions were last seen

	CarrierSeen time.Time `json:"carrier_seen,omitzero"` // when the carrier was last there
	CarrierOff  bool      `json:"carrier_off,omitempty"` // it was switched off then
	NoPlan      bool      `json:"no_plan,omitempty"`     // the plan refused the last try to register it
	// Options are the codes of the options that the app made, and Retired of those that it switched off.
	Options []string `json:"options,omitempty"`
	Retired []string `json:"retired,omitempty"`

	// Grants are those under which a [Visit.Token] still counts, besides the current one.
	Grants grantRun `json:"grants,omitzero"`

	Notice    notice        `json:"notice,omitempty"`
	Gone      bool          `json:"gone,omitempty"`      // OnUninstall returned nil
	Failing   time.Time     `json:"failing,omitzero"`    // since when Sync has failed
	Dead      time.Time     `json:"dead,omitzero"`       // since when the token has been refused
	Told      []TroubleKind `json:"told,omitempty"`      // since the last good Sync
	Found     []TroubleKind `json:"found,omitempty"`     // since then too, whether or not OnTrouble could be told
	Dismissed []TroubleKind `json:"dismissed,omitempty"` // the troubles that a person has dealt with

	Unknown stored.Unknown `json:",embed"`
}

// TTL keeps the record until the shop is erased.
func (shopRecord) TTL() time.Duration { return 0 }

func (r shopRecord) state() shopState {
	switch {
	case r.Start.IsZero():
		return shopUnknown
	case r.Gone && r.Notice != "":
		return shopLeaving
	case r.Gone:
		return shopUninstalled
	case r.Notice != "":
		return shopNoticed
	case !r.Dead.IsZero():
		return shopRefused
	case !r.Failing.IsZero():
		return shopFailing
	case !r.Welcomed:
		return shopSettingUp
	}
	return shopActive
}

// clearFailures forgets the shop's failures, so that the next one is reported anew.
func (r *shopRecord) clearFailures() {
	r.Failing = time.Time{}
	r.Dead = time.Time{}
	r.forgetTroubles(func(kind TroubleKind) bool { return kind != TroubleCarrierOff }) // a Sync does not end that
}

func (r *shopRecord) forgetTroubles(ended func(TroubleKind) bool) {
	r.Told = slices.DeleteFunc(slices.Clone(r.Told), ended)
	r.Found = slices.DeleteFunc(slices.Clone(r.Found), ended)
	r.Dismissed = slices.DeleteFunc(slices.Clone(r.Dismissed), ended)
}

// troubles returns the kinds that the shop has, oldest first. The second release stores only Told.
func (r shopRecord) troubles() []TroubleKind {
	isTold := func(kind TroubleKind) bool { return slices.Contains(r.Told, kind) }
	return slices.Concat(r.Told, slices.DeleteFunc(slices.Clone(r.Found), isTold))
}

// leave keeps only what a new install goes on from.
func (r *shopRecord) leave(n notice, at time.Time) {
	*r = shopRecord{
		Start: r.Start, Synced: r.Synced, Prior: r.Prior, Names: r.Names, Taken: r.Taken, Unknown: r.Unknown,
		Left: at, Met: true, Notice: n, Gone: true,
	}
}

// syncResult is how a Sync ended.
type syncResult struct {
	began    time.Time
	complete bool // it saw every order that had changed
	err      error
}

func (r *shopRecord) noteSync(result syncResult) {
	if result.began.After(r.Tried) || isAhead(r.Tried) {
		r.Tried = result.began
	}
	if result.complete {
		r.noteWindow(result.began)
	}
	if result.err == nil {
		r.clearFailures()
		return
	}
	r.Failing = cmp.Or(r.Failing, result.began)
	kind, _ := shopTroubleKind(result.err)
	if kind == TroubleReauthorize {
		r.Dead = cmp.Or(r.Dead, result.began)
	} else if result.complete {
		r.Dead = time.Time{}
	}
}
