package simnet

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestAgendaGivesActionsByTimeAndThenInOrder(t *testing.T) {
	type action struct {
		at     time.Duration
		number int
	}
	var a Agenda
	var now time.Duration
	var added, ran []action
	step := func() {
		var do func()
		now, do = a.Next()
		do()
	}
	random := rand.New(rand.NewPCG(1, 1))
	for number := range 2000 {
		at := now + time.Duration(random.IntN(50))
		added = append(added, action{at, number})
		a.Add(at, func() { ran = append(ran, action{now, number}) })
		if random.IntN(3) == 0 {
			step()
		}
	}
	for range len(added) - len(ran) {
		step()
	}
	slices.SortStableFunc(added, func(a, b action) int { return cmp.Compare(a.at, b.at) })
	assert.Equal(t, added, ran)
}
