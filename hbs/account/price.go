package account

import (
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// prices say what drafts cost in one round.
type prices struct {
	*Account
	terms  *hbs.Round
	rate   reward.Rate                     // that the payer asks for
	rival  bid                             // that every draft must beat, if any
	worths map[*keychain][]segment.Satoshi // by level
}

// A bid is what a transaction offers its miner.
type bid struct {
	fee  segment.Satoshi
	size segment.Bytes
}

func (a *Account) prices() *prices {
	p := &prices{Account: a, terms: a.round, worths: make(map[*keychain][]segment.Satoshi)}
	if p.terms == nil {
		p.terms = a.rules.FirstRound()
	}
	return p
}

// pocket returns the account's shard at the last open level.
func (p *prices) pocket() shard.Position { return p.onBranch(p.terms.Levels() - 1) }

// output adds the toll of a coin that leaves a draft's shard.
func (p *prices) output(d draft, to Payee, script []byte, home shard.Position) output {
	o := output{to, script, hbs.Home{Position: home}}
	if home != d.shard {
		o.home.Toll = p.terms.Toll(home.Level, script)
	}
	return o
}

// changeOutput has any script of the right length. A quote gives each its own.
func (p *prices) changeOutput(d draft, amount segment.Satoshi, home shard.Position) output {
	return p.output(d, Payee{Amount: amount}, p.keys.nextChange(0), home)
}

// fee returns what a draft must pay. One that is no transaction costs more than anyone has.
func (p *prices) fee(d draft) segment.Satoshi {
	msg, err := d.message(p.rules.Network(), true)
	if err != nil {
		return segment.MaxValue
	}
	size, floor := segment.Bytes(msg.SerializeSize()), p.terms.FeeRate(d.shard.Level)
	fee := floor.Fee(size)
	if floor > p.rules.Params().Tariff.Minimum { // then small coins may leave for less
		tx, err := hbs.NewTx(msg)
		if err != nil {
			return segment.MaxValue
		}
		// That rate is rounded, and depends on the size of the real signatures.
		fee = min(fee, p.terms.LeastFee(tx, d.shard.Level)+1+reward.Rate(1).Fee(size))
	}
	if old := p.rival; old.size > 0 {
		if size > old.size { // its rate must rise too, in whatever way a mempool weighs the added bytes
			old.fee += segment.Satoshi(2 * float64(old.fee) * float64(size-old.size) / float64(old.size))
		}
		fee = max(fee, old.fee+mempool.LeastRaise(floor, size))
	}
	return max(fee, p.rate.Fee(size))
}

// fill adds an output that gets all that is left after the fee. Its amount is negative if that is too little.
func (p *prices) fill(d draft, o output) draft {
	left := d.in() - d.out() - o.home.Toll
	o.Amount = max(0, left)
	o.Amount = left - p.fee(d.with(o))
	return d.with(o)
}

// worthMoving returns the least value of a coin that is left with anything when it goes
// from a level to the pocket on its own.
func (p *prices) worthMoving(level int, from *keychain) segment.Satoshi {
	if p.worths[from] == nil {
		p.worths[from] = make([]segment.Satoshi, shard.MaxLevels)
	}
	least := &p.worths[from][level]
	if *least == 0 {
		plain := prices{Account: p.Account, terms: p.terms}
		d := draft{shard: p.onBranch(level), inputs: []input{{from: from}}}
		// The fee rises with the value, but far more slowly.
		for range 32 {
			short := 1 - plain.fill(d, plain.changeOutput(d, 0, p.pocket())).last().Amount
			if short <= 0 {
				break
			}
			d.inputs[0].value = min(d.inputs[0].value+short, segment.MaxValue)
		}
		*least = d.inputs[0].value
	}
	return *least
}

// anyPayee stands for a stranger's coin when it comes to be spent, with one Schnorr signature.
var anyPayee = &keychain{witness: wire.TxWitness{make([]byte, 64)}}

// size returns the most bytes that an input adds to a transaction.
func (in input) size() segment.Bytes {
	return inputSize + segment.Bytes(in.from.witness.SerializeSize())
}

// inputSize is that of an input without its witness.
const inputSize = 41

// inputFee returns what an input adds to the fee of an ordinary payment.
func (p *prices) inputFee(level int, in input) segment.Satoshi {
	return max(p.rate, p.terms.FeeRate(level)).Fee(in.size())
}
