package main

import (
	"cmp"
	"errors"
	"os"
	"slices"
	"strconv"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// terminalFlags say how much to make of a terminal.
type terminalFlags struct {
	color   colorValue
	noPager bool
}

// colorValue is the flag --color. It is checked as it is read, since a bare --color takes the input for its value.
type colorValue string

var colorChoices = []string{"auto", "always", "never"}

func (*colorValue) Type() string     { return "string" }
func (v *colorValue) String() string { return cmp.Or(string(*v), "auto") }

func (v *colorValue) Set(text string) error {
	if *v = colorValue(text); !slices.Contains(colorChoices, text) {
		return errors.New("use auto, always or never")
	}
	return nil
}

// addTerminalFlags gives the flags to the commands that print for people.
func (a *app) addTerminalFlags(commands ...*cobra.Command) {
	for _, cmd := range commands {
		switch cmd.Name() {
		case "report", "extract", "ship", "version", "man":
			continue
		case "live", "tui":
		default:
			cmd.Flags().BoolVar(&a.noPager, "no-pager", false, "print long output without a pager")
		}
		cmd.Flags().Var(&a.color, "color", "choose `WHEN` to use colours: auto, always or never")
		complete(cmd, "color", colorChoices...)
	}
}

// adaptToTerminal sets the width, the colours and the pager.
func (a *app) adaptToTerminal(cmd *cobra.Command) (err error) {
	width, height, errSize := term.GetSize(int(os.Stdout.Fd()))
	isTerminal := errSize == nil
	isCapable := isTerminal && os.Getenv("TERM") != "dumb"
	if isTerminal {
		a.style.Width = cmp.Or(width, 80)
	} else if width, err := strconv.Atoi(os.Getenv("COLUMNS")); err == nil && width >= 20 {
		a.style.Width = width
	}
	switch a.color.String() {
	case "auto":
		a.style.Color = isCapable && os.Getenv("NO_COLOR") == "" && a.allowColors()
	case "always":
		a.allowColors()
		a.style.Color, err = true, os.Unsetenv("NO_COLOR") // the library of the interactive view goes by this variable alone
	case "never":
		err = os.Setenv("NO_COLOR", "1")
	}
	followsPipe := cmd.Name() == "decode" && a.hasPipe // its lines are wanted as they come
	if isCapable && cmd.Flags().Lookup("no-pager") != nil && !a.noPager && !followsPipe {
		a.pager.expect(a.reading, a.style.Width, cmp.Or(height, 24))
	}
	return err
}
