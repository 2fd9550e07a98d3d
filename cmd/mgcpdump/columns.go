package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
)

func (a *app) addColumnsFlag(cmd *cobra.Command) {
	cmd.Flags().StringSliceVar(&a.columns, "columns", nil, "print only the columns of these `NAMES`, or all; +NAME adds a column")
}

// listing says which columns a command has, given its flags, so that a wrong name is refused before the inputs are read.
func (a *app) listing(cmd *cobra.Command, list func() (usual view.Layout, columns []model.Column)) {
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(a.columns) > 0 {
			if _, err := a.chosenLayout(list()); err != nil {
				return err
			}
		}
		return run(cmd, args)
	}
}

// always is for a command whose flags do not change its columns.
func always(usual view.Layout, columns []model.Column) func() (view.Layout, []model.Column) {
	return func() (view.Layout, []model.Column) { return usual, columns }
}

func (a *app) chosenLayout(usual view.Layout, columns []model.Column) (view.Layout, error) {
	chosen, err := usual.Chosen(a.style.Format, columns, a.columns)
	if err != nil {
		return nil, fmt.Errorf("--columns: %w", err)
	}
	return chosen, nil
}

// newRowWriter prints the columns that --columns asks for, or else the usual ones.
func (a *app) newRowWriter(usual view.Layout, columns []model.Column) (view.RowWriter, error) {
	if len(a.columns) == 0 {
		return view.NewRowWriter(a.out, a.style, usual, columns), nil
	}
	chosen, err := a.chosenLayout(usual, columns)
	if err != nil {
		return nil, err
	}
	return view.NewChosenRowWriter(a.out, a.style, chosen, columns), nil
}
