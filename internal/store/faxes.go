package store

import (
	"context"
	"fmt"

	"github.com/mgcpdump/mgcpdump/correlate"
	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/model"
)

var (
	faxOutcome = inWords("k.fax_outcome", correlate.FaxUnknown, correlate.FaxFailed)
	isDataCall = fmt.Sprintf("k.merged IS NULL AND k.fax_reached != %d", correlate.NoFaxMethod)
	// hasFailedData holds if the fax or modem session of call k failed, by its own verdict or by that of its harm h.
	hasFailedData = fmt.Sprintf("(k.fax_outcome IS %d OR h.incident NOT NULL AND h.outcome_code IS NULL)", correlate.FaxFailed)
)

// Faxes lists the calls that carried a fax, a modem or a text telephone, under the ids that they have in Calls.
var Faxes = &List{
	Name: "faxes", from: Calls.from, where: isDataCall, key: "k.id", order: "k.id", condition: (*Selection).calls,
	definitions: []definition{
		{"id", model.Integer, "k.id"},
		{"start", model.Time, known("k", "start")},
		{"end", model.Time, known("k", "end")},
		{"legs", model.TextList, legNames},
		{"digits", model.Text, "k.digits"},
		{"kind", model.Text, fmt.Sprintf(
			"CASE k.fax_stimulus WHEN %d THEN 'fax' WHEN %d THEN 'modem' WHEN %d THEN 'text' ELSE 'fax or modem' END",
			decode.FaxStimulus, decode.ModemStimulus, decode.TextStimulus)},
		{"method", model.Text, "k.fax_method"},
		{"tones", model.Text, faxTones()},
		{"pages", model.Integer, "k.fax_pages"},
		{"speed", model.Integer, "k.fax_speed"},
		{"outcome", model.Text, faxOutcome},
		{"stopped_at", model.Text, "k.fax_step"},
		{"cause", model.Text, inWords("k.fax_cause", correlate.NobodyAnswered, correlate.GatewayFailed)},
		{"result", model.Text, "k.fax_result"},
		{"sender_id", model.Text, "k.fax_sender"},
		{"receiver_id", model.Text, "k.fax_receiver"},
		{"incident_id", model.Integer, "h.incident"},
	},
}

func faxTones() string {
	names := "''"
	for tone := correlate.CNG; tone <= correlate.V21Flags; tone <<= 1 {
		names += fmt.Sprintf(" || CASE WHEN k.fax_tones & %d THEN ' %s' ELSE '' END", tone, tone)
	}
	return "nullif(ltrim(" + names + "), '')"
}

// FaxRates is how the selected faxes went, by gateway and by method. A fax counts for the gateway at each of its ends.
var FaxRates = &List{
	Name: "fax rates", key: "0", definitions: []definition{
		{"by", model.Text, "grouping"}, {"name", model.Text, "name"}, {"faxes", model.Integer, "count(*)"},
		{"ok", model.Integer, countOf(correlate.FaxOK)}, {"failed", model.Integer, countOf(correlate.FaxFailed)},
		{"unknown", model.Integer, countOf(correlate.FaxUnknown)},
		{"success", model.Text, fmt.Sprintf("(100 * %s / nullif(count(*) - %s, 0)) || '%%'",
			countOf(correlate.FaxOK), countOf(correlate.FaxUnknown))},
	},
}

func countOf(outcome correlate.FaxOutcome) string { return fmt.Sprintf("sum(outcome = %d)", outcome) }

// FaxRates visits the rows of that list, the worst first.
func (r *Reader) FaxRates(ctx context.Context, s *Selection, visit func(model.Row) error) error {
	const gateways = " JOIN connection c ON c.call = k.id JOIN endpoint e ON e.id = c.endpoint JOIN gateway g ON g.id = e.gateway"
	selected, rates := whereClause(append(s.calls(), isDataCall, "k.fax_outcome IS NOT NULL")), *FaxRates
	rates.from = "(SELECT DISTINCT 'gateway' AS grouping, g.name, g.address, k.id, k.fax_outcome AS outcome FROM " +
		Calls.from + gateways + selected + " UNION ALL SELECT 'method', k.fax_method, NULL, k.id, k.fax_outcome FROM " +
		Calls.from + selected + ") GROUP BY grouping, name, address"
	return r.rows(ctx, &rates, nil, "grouping, "+countOf(correlate.FaxFailed)+" DESC, name", visit)
}
