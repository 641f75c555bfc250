package booking

import (
	"slices"

	"github.com/carrierkit/carrierkit/ship"
)

// blocked is the verdict of a parcel that needs a person, who is told once for the order.
func (d *decision) blocked(p *ship.Parcel, why Why, kind TroubleKind, cause error) Verdict {
	d.report(Trouble{Kind: kind, Name: string(kind), Part: p.Key.PartID, Cause: cause})
	return Verdict{Why: why, Trouble: kind}
}

func (d *decision) report(t Trouble) { d.troubles = append(d.troubles, t) }

// attachTroubles gives each trouble to its parcel's verdict, and plans to tell the new ones.
func (d *decision) attachTroubles() {
	for _, t := range d.troubles {
		for i, v := range d.plan.Verdicts {
			if v.Part == t.Part && v.Trouble == "" {
				d.plan.Verdicts[i].Trouble = t.Kind
			}
		}
		planned := slices.ContainsFunc(d.plan.Troubles, func(other Trouble) bool { return other.Name == t.Name })
		if !planned && !slices.Contains(d.record.Told, t.Name) {
			d.plan.Troubles = append(d.plan.Troubles, t)
		}
	}
}
