package sim

import "github.com/hbslib/go-hbs/shard"

// A Crowded is a shard on the branch to which -crowd has sent more than its share
// of the hash rate.
type Crowded struct {
	Level    int    `json:"level"`
	HashRate Figure `json:"hash_rate_multiple"` // of its share
	Blocks   int    `json:"blocks"`             // stale ones too
	Pace     Figure `json:"pace_multiple"`      // blocks per root block, over k_l
}

// crowdShare returns the part of all hash rate that stays in the last leaf, so
// that with its part of the rest it has Crowd times its share.
func (p *plan) crowdShare() float64 {
	if p.Crowd <= 1 {
		return 0
	}
	return (p.Crowd - 1) / float64(p.width(p.Levels-1)-1)
}

// addCrowd takes that part from all miners, and gives it to one more.
func (p *plan) addCrowd() {
	if share := p.crowdShare(); share > 0 {
		for i := range p.miners {
			p.miners[i] *= 1 - share
		}
		p.miners = append(p.miners, share*hashRate)
	}
}

func (w *world) measureCrowd() (all []Crowded) {
	share := w.crowdShare()
	if share == 0 {
		return nil
	}
	blocks := make(map[shard.Position]int)
	for _, b := range w.mined {
		blocks[b.Position]++
	}
	for _, at := range w.tree.Branch(w.lastLeaf())[1:] {
		all = append(all, Crowded{
			Level: at.Level, HashRate: Figure(1 - share + share*float64(w.width(at.Level))),
			Blocks: blocks[at], Pace: ratio(blocks[at], w.rootBlocks()*w.paceOf(w.params, at.Level)),
		})
	}
	return all
}
