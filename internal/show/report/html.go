package report

import (
	"bufio"
	_ "embed"
	"html/template"
	"strings"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
	"github.com/mgcpdump/mgcpdump/internal/text/words"
)

var (
	//go:embed page.html
	pageTemplate string
	//go:embed page.css
	pageStyle string
)

func writeHTML(out *bufio.Writer, r *report) error {
	r.linkCalls()
	page, err := template.New("page").Funcs(template.FuncMap{
		"style":  func() template.CSS { return template.CSS(pageStyle) },
		"proof":  func(f finding) *proof { return f.proof },
		"draw":   func(p *proof) []ladderTable { return p.tables(r.style) },
		"isTime": func(f view.Field) bool { return f.Kind == model.Time },
		"number": words.Number[int64],
		"count":  words.Count[int],
		"after":  strings.SplitAfter, // for the places where a long name may break
		"join":   strings.Join,
	}).Parse(pageTemplate)
	if err != nil {
		return err
	}
	return page.Execute(out, r)
}
