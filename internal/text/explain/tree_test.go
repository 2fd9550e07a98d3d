package explain_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/mgcpdump/mgcpdump/decode"
	"github.com/mgcpdump/mgcpdump/internal/text/explain"
)

func TestARepeatedParameterIsExplainedLineByLine(t *testing.T) {
	var m decode.Message
	m.Parse("EPCF 1 a@b MGCP 1.0\nLCK/LST: 5\nLCK/LST: 7\n", false)
	if got := fmt.Sprint(explain.Tree(&m)); strings.Count(got, "after 5 s") != 1 || strings.Count(got, "after 7 s") != 1 {
		t.Error(got)
	}
}
