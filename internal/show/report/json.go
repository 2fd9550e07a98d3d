package report

import (
	"bufio"
	"encoding/json"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/escape"
)

// jsonReport adds to what "analyze --format json" gives. It has every finding,
// and the messages of those that a page shows in full.
type jsonReport struct {
	Program  string `json:"program"`
	Headline string `json:"headline"`
	Lead     string `json:"lead"`
	view.Analysis
	Proofs     []jsonProof       `json:"proofs"`
	Chart      []jsonBucket      `json:"chart"`
	Gateways   []json.RawMessage `json:"gateways"`
	Agents     []json.RawMessage `json:"agents"`
	FaxCalls   []json.RawMessage `json:"fax_calls"`
	Inputs     []jsonInput       `json:"inputs"`
	Thresholds []jsonThreshold   `json:"thresholds"`
	Disabled   []string          `json:"disabled"`
	LeftOut    []string          `json:"left_out"`

	IncidentProofs []jsonIncidentProof `json:"incident_proofs"`
	Calls          []json.RawMessage   `json:"calls"`
}

type jsonProof struct {
	Finding int64  `json:"finding"`
	RFC     string `json:"rfc"`
	jsonLadder
}

type jsonIncidentProof struct {
	Incident int64 `json:"incident"`
	jsonLadder
}

type jsonLadder struct {
	Ladder   []json.RawMessage `json:"ladder"`
	Messages []string          `json:"messages"`
}

type jsonBucket struct {
	Time string `json:"time"`
	model.Bucket
	Calls model.CallBucket `json:"calls"`
}

type jsonInput struct {
	Path   string `json:"path"`
	Format string `json:"format"`
	Size   int64  `json:"size"`
	SHA256 string `json:"sha256"`
}

type jsonThreshold struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

func jsonRows(columns []model.Column, rows []model.Row) []json.RawMessage {
	objects := []json.RawMessage{}
	for _, row := range rows {
		objects = append(objects, view.AppendJSON(nil, columns, row))
	}
	return objects
}

func (p *proof) asJSON() jsonLadder {
	out := jsonLadder{jsonRows(view.LadderColumns, p.ladder.Rows()), []string{}}
	for _, m := range p.Messages {
		out.Messages = append(out.Messages, strings.Join(m.Lines, "\n"))
	}
	return out
}

func writeJSON(out *bufio.Writer, r *report) error {
	doc := jsonReport{
		r.Program, r.Headline, r.Lead, view.AnalysisOf(r.judged), []jsonProof{}, []jsonBucket{},
		jsonRows(r.gateways.columns, r.gateways.rows), jsonRows(r.agents.columns, r.agents.rows), jsonRows(r.faxes.columns, r.faxes.rows),
		[]jsonInput{}, []jsonThreshold{},
		append([]string{}, strings.Fields(r.overview.Settings.Disabled)...), append([]string{}, r.LeftOut...), []jsonIncidentProof{},
		r.callsAsJSON(),
	}
	if len(r.Leading) > 0 { // a program may pass the lead on by itself
		doc.Lead = r.Leading[0].Summary + " " + r.Lead
	}
	for _, in := range r.Incidents {
		if in.Proof != nil {
			doc.IncidentProofs = append(doc.IncidentProofs, jsonIncidentProof{in.ID, in.Proof.asJSON()})
		}
	}
	for _, f := range r.inFull {
		doc.Proofs = append(doc.Proofs, jsonProof{f.ID, f.RFC, f.asJSON()})
	}
	if h := r.history; h != nil {
		for i, bucket := range h.commands {
			doc.Chart = append(doc.Chart, jsonBucket{view.Stamp(h.start + int64(i)*h.slice), bucket, h.calls[i]})
		}
	}
	for _, in := range view.Inputs(r.overview) {
		doc.Inputs = append(doc.Inputs, jsonInput{in.Path, in.Format, in.Size, in.SHA256})
	}
	for _, row := range r.Settings.Rows {
		doc.Thresholds = append(doc.Thresholds, jsonThreshold{row[0], row[1]})
	}
	text, err := escape.JSON(doc, "")
	out.Write(text)
	return err
}
