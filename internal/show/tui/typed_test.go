package tui

import (
	"strings"
	"testing"
)

// typing gives the keys that type a filter and keep it.
func typing(text string) string {
	keys := strings.Split(text, "")
	for i, key := range keys {
		keys[i] = strings.Replace(key, " ", "Space", 1)
	}
	return "/ Ctrl-U " + strings.Join(keys, " ") + " Enter"
}

func TestTheSlashTakesTheCommandsFilters(t *testing.T) {
	u := onSample(t, "outage")
	u.sees("6 "+typing("gw2 verb:crcx,auep"), "1 of 2")
	u.sees(typing("code:5"), `"5" is not an MGCP return code`)
	u.sees(typing("--code 5xx"), "no transactions match --code 5xx")
	u.sees("3 "+typing("555-0142"), "1 of 1", "dropped")
	omits(t, u.sees("Enter "+typing("verb:mdcx"), "message 1 of 2", "MDCX"), "CRCX")
	u.sees(typing("verb:md"), "is not a verb")
	u.sees("Esc", "CRCX")
	omits(t, u.sees("t "+typing("frame:29"), "Timeline of"), "1 of ")
	u.sees("3 "+typing("outcome:failed"), "1 of 1", "aaln/1@gw1")
	omits(t, u.sees("7 "+typing("gateway:gw3"), "gw3"), "gw1")
	u.sees("? End", "around:")
}
