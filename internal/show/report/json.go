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
}

type jsonProof struct {
	Finding  int64             `json:"finding"`
	RFC      string            `json:"rfc"`
	Ladder   []json.RawMessage `json:"ladder"`
	Messages []string          `json:"messages"`
}

type jsonBucket struct {
	Time string `json:"time"`
	model.Bucket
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

func writeJSON(out *bufio.Writer, r *report) error {
	doc := jsonReport{
		r.Program, r.Headline, r.Lead, view.AnalysisOf(r.overview, r.diagnosed, r.all), []jsonProof{}, []jsonBucket{},
		jsonRows(r.gateways.columns, r.gateways.rows), jsonRows(r.agents.columns, r.agents.rows), jsonRows(r.faxes.columns, r.faxes.rows),
		[]jsonInput{}, []jsonThreshold{},
		append([]string{}, strings.Fields(r.overview.Settings.Disabled)...), append([]string{}, r.LeftOut...),
	}
	for _, f := range r.Findings {
		added := jsonProof{f.ID, f.RFC, jsonRows(view.LadderColumns, f.ladder.Rows()), []string{}}
		for _, m := range f.Messages {
			added.Messages = append(added.Messages, strings.Join(m.Lines, "\n"))
		}
		doc.Proofs = append(doc.Proofs, added)
	}
	if h := r.history; h != nil {
		for i, bucket := range h.buckets {
			doc.Chart = append(doc.Chart, jsonBucket{view.Stamp(h.start + int64(i)*h.slice), bucket})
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
