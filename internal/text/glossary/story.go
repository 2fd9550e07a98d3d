package glossary

// storyGroups are the words of a call's story, of the chart over time, and of the report's figures.
var storyGroups = []group{
	{kind: "line of a call's story", terms: []term{
		{"From", "the caller: its number, and its line or PRI"},
		{"To", "the number that was dialled, and the line or PRI that the call went to"},
		{"On", "the call's endpoints, when the input does not show which of them called"},
		{"Began", "the call's first sign: the off-hook, a SETUP or a CRCX"},
		{"Dial tone", "the wait from the off-hook until the agent asked for dial tone"},
		{"Post-dial|post-dial delay|PDD", "the wait from the last digit, or from a PRI's SETUP, to the first tone, ringing, refusal or answer"},
		{"Ringing", "how long it rang, until it was answered or cleared"},
		{"Talk|talk time", "the time from when the call was put through to the hang-up"},
		{"Cleared", "who ended the call, when, and with which cause"},
		{"Error", "a command of the call that was refused or not answered, other than the one at which it failed"},
		{"Fax/modem", "how a fax or modem was carried, and its result, when the input does not show which of the two it was"},
		{"Media", "one leg's codec, and the loss and jitter of what was sent to it"},
	}},
	{kind: "in a call's story", terms: []term{
		{"loss|no loss|low loss|high loss", "the share of a leg's media packets that did not arrive; it is high above 2%"},
		{"low jitter|high jitter", "how much the delay of a leg's media packets varies; it is high above 50 ms"},
		{"two-way", "the connections both send and receive, as with the mode sendrecv"},
		{"no dial tone", "the line reported the off-hook, and no request for dial tone followed"},
		{"outcome not visible", "the input lacks the media that would show whether the fax or modem worked; it is not a failure"},
		{"not seen", "the input does not show it; it may have happened all the same, outside the capture"},
	}},
	{kind: "where an ISDN cause arose (Q.850)", terms: []term{
		{"the user|user", "at the equipment at one end of the call, such as a telephone, a PBX or the agent"},
		{"the local private network|local private network", "in the PBX or private network on this side of the call"},
		{"the local public network|local public network", "at the carrier that serves this span"},
		{"a transit network|transit network", "at a carrier between the two ends"},
		{"the remote public network|remote public network", "at the carrier that serves the other party"},
		{"the remote private network|remote private network", "in the other party's PBX or private network"},
		{"the international network|international network", "at an international carrier"},
		{"a network beyond an interworking point|interworking point", "past a place where ISDN meets other signalling, such as SIP"},
	}},
	{kind: "in statistics over time", terms: []term{
		{"slice|slices", `one period of "mgcpdump stats --every", which has a row in the table and a bar in the chart`},
	}},
	{kind: "figure of a report", terms: []term{
		{"Service back", "when the last gateway or line that the incident affected had service again"},
		{"Calls seen to fail|Calls not connected", "attempts to call that the incident stopped, as far as they reached the capture point"},
	}},
	{kind: "value of --code", terms: []term{{"none", "commands whose final answer is not in the input"}}},
}
