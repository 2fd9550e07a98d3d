package ship

import (
	"context"

	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

// learnNames lets the redactor know a gateway's bare name in a sentence.
func (s *shipper) learnNames(ctx context.Context) error {
	if s.redactor == nil {
		return nil
	}
	names, err := s.reader.GatewayNames(ctx)
	for _, name := range names {
		s.redactor.Host("gw", name)
	}
	return err
}

func (s *shipper) clean(column, text string) string {
	if s.redactor == nil {
		return text
	}
	switch column {
	case "verb", "rule", "severity", "state", "outcome", "codecs", "advice":
		return text
	case "digits", "caller":
		return redact.Number(text)
	case "gateway":
		return s.redactor.Host("gw", text)
	case "input":
		return ""
	}
	return s.redactor.Sentence(text)
}
