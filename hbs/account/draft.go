package account

import (
	"slices"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

// A draft is one transaction in the making. Its methods return changed copies.
type draft struct {
	shard   shard.Position
	inputs  []input
	outputs []output
}

type input struct {
	value    segment.Satoshi
	outpoint wire.OutPoint
	from     *keychain
}

type output struct {
	Payee  // its address is zero for change
	script []byte
	home   hbs.Home
}

func (o output) isChange() bool { return o.Payee == Payee{Amount: o.Amount} }

func (d draft) with(o output) draft {
	d.outputs = append(slices.Clip(d.outputs), o)
	return d
}

// payees returns d without its change.
func (d draft) payees() draft {
	d.outputs = slices.DeleteFunc(slices.Clone(d.outputs), output.isChange)
	return d
}

func (d draft) last() output { return d.outputs[len(d.outputs)-1] }

func (d draft) in() (sum segment.Satoshi) {
	for _, in := range d.inputs {
		sum += in.value
	}
	return sum
}

// out includes the tolls.
func (d draft) out() (sum segment.Satoshi) {
	for _, o := range d.outputs {
		sum += o.Amount + o.home.Toll
	}
	return sum
}

// cost returns the fee and the tolls of a finished draft.
func (d draft) cost() segment.Satoshi {
	cost := d.in()
	for _, o := range d.outputs {
		cost -= o.Amount
	}
	return cost
}

func costOf(drafts []draft) (sum segment.Satoshi) {
	for _, d := range drafts {
		sum += d.cost()
	}
	return sum
}

// message returns the transaction, either unsigned or with the longest witnesses.
func (d draft) message(network hbs.NetworkID, witnesses bool) (*wire.MsgTx, error) {
	const replaceable = wire.MaxTxInSequenceNum - 2
	msg := &wire.MsgTx{Version: 2, TxIn: make([]*wire.TxIn, len(d.inputs))}
	ins := make([]wire.TxIn, len(d.inputs))
	for i, in := range d.inputs {
		if ins[i] = (wire.TxIn{PreviousOutPoint: in.outpoint, Sequence: replaceable}); witnesses {
			ins[i].Witness = in.from.witness
		}
		msg.TxIn[i] = &ins[i]
	}
	marker := hbs.ShardMarker{Network: network, Position: d.shard}
	for _, o := range d.outputs {
		msg.AddTxOut(wire.NewTxOut(int64(o.Amount), o.script))
		marker.Homes = append(marker.Homes, o.home)
	}
	last, err := marker.Output()
	if err != nil {
		return nil, err
	}
	msg.AddTxOut(last)
	return msg, nil
}
