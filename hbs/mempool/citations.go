package mempool

import (
	"fmt"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/internal/merklelog"
	"github.com/hbslib/go-hbs/shard"
)

// weightOnceCited returns the most that tx will weigh when its queued parents are in
// blocks. In the merged structure it must then cite their coins. One that would no
// longer fit is refused, or it could hold its place with a fee that it never pays.
func (p *Pool) weightOnceCited(tx *hbs.Tx, position shard.Position) (int, error) {
	weight := tx.Weight()
	if !p.cites {
		return weight, nil
	}
	room := p.chain.MaxTxWeight()
	for _, in := range tx.Spends() {
		parent := p.maker(in.PreviousOutPoint, position)
		if parent == nil {
			continue
		}
		coin, _ := parent.tx.Coin(in.PreviousOutPoint.Index)
		citation, err := hbs.Cite(coin, merklelog.MaxSize-1)
		if err != nil {
			return 0, err
		}
		if weight += citation.Weight(); weight > room {
			return 0, fmt.Errorf("%w: the citation of %v will take %v past %d", hbs.ErrWeight, coin.OutPoint, tx.ID(), room)
		}
	}
	return weight, nil
}
