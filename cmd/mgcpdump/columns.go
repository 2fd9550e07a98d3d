package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/mgcpdump/mgcpdump/internal/model"
	"github.com/mgcpdump/mgcpdump/internal/show/view"
)

func (a *app) addColumnsFlag(cmd *cobra.Command) {
	cmd.Flags().StringSliceVar(&a.columns, "columns", nil, "print only the columns of these `NAMES`, or all; +NAME adds one to the usual")
}

// newRowWriter prints the columns that --columns asks for, or else the usual ones.
func (a *app) newRowWriter(usual view.Layout, columns []model.Column) (view.RowWriter, error) {
	if len(a.columns) == 0 {
		return view.NewRowWriter(a.out, a.style, usual, columns), nil
	}
	chosen, err := usual.Chosen(a.style.Format, columns, a.columns)
	if err != nil {
		return nil, fmt.Errorf("--columns: %w", err)
	}
	return view.NewChosenRowWriter(a.out, a.style, chosen, columns), nil
}
