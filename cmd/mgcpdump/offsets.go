package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/text/when"
)

func (o *options) addOffsetFlag(cmd *cobra.Command) {
	const usage = "how far one input's clock is ahead of the others, as `INPUT=DURATION`; by default, the messages show it"
	tuningFlags.add(cmd, func(flags *pflag.FlagSet) { flags.StringArrayVar(&o.offsetFlags, "offset", nil, usage) })
}

func (o *options) resolveOffsets() error {
	for _, text := range o.offsetFlags {
		at := strings.LastIndex(text, "=") // a file's name may hold one too
		ahead, err := when.Duration(text[at+1:])
		if at <= 0 || err != nil {
			return fmt.Errorf("--offset: write %q as INPUT=DURATION, such as site.pcap=7.3s or site.pcap=-2h", text)
		}
		o.offsets, o.rejudge = append(o.offsets, session.Offset{Input: text[:at], Ahead: ahead}), true
	}
	return nil
}
