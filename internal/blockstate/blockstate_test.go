package blockstate_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/internal/blockstate"
)

// The model's rows are read from its file, so neither table can change without the other.
func TestTheTableIsTheModels(t *testing.T) {
	model, err := os.ReadFile("../../hbs/dispute/model/dispute.pml")
	require.NoError(t, err)
	facts := map[string]blockstate.Facts{
		"Holder": blockstate.Holder, "Whole": blockstate.Whole, "Invalid": blockstate.Invalid, "Convincing": blockstate.Convincing,
		"Buried": blockstate.Buried, "Behind": blockstate.Behind, "Follows": blockstate.Follows, "true": 0,
	}
	var rows []blockstate.Row
	for _, line := range regexp.MustCompile(`(?m)^\s*row\((.*)\)`).FindAllStringSubmatch(string(model), -1) {
		cells := strings.Split(strings.ReplaceAll(line[1], " ", ""), ",")
		require.Len(t, cells, 4)
		row := blockstate.Row{From: blockstate.State(cells[0]), On: blockstate.Event(cells[1]), To: blockstate.State(cells[3])}
		for _, term := range strings.Split(cells[2], "&&") {
			name, negated := strings.CutPrefix(term, "!")
			require.Contains(t, facts, name)
			if negated {
				row.Unless |= facts[name]
			} else {
				row.If |= facts[name]
			}
		}
		rows = append(rows, row)
	}
	require.Equal(t, rows, blockstate.Table)
}

func TestTheFactsChooseTheRow(t *testing.T) {
	for facts, want := range map[blockstate.Facts]blockstate.State{0: blockstate.Doubted, blockstate.Buried: blockstate.Trusted} {
		got, _ := blockstate.Next(blockstate.Probing, blockstate.Patience, facts)
		require.Equal(t, want, got)
	}
	_, ok := blockstate.Next(blockstate.Doubted, blockstate.Patience, blockstate.Buried)
	require.False(t, ok)
	require.False(t, blockstate.Allows(blockstate.Valid, blockstate.Dossier, blockstate.Condemned))
}
