package replay

import (
	"fmt"
	"math"

	"github.com/btcsuite/btcd/chaincfg/chainhash"
	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/examples/internal/homepay"
	"github.com/hbslib/go-hbs/examples/internal/txfile"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/wallet"
	"github.com/hbslib/go-hbs/internal/workload"
	"github.com/hbslib/go-hbs/segment"
)

const (
	generatedCount = 2500 // about one Bitcoin block

	// paymentSize is that of one input, one output and a marker, within a byte.
	paymentSize segment.Bytes = 208
)

// secret is the key of all coins and rewards. They are play money.
var secret = chainhash.HashH([]byte("replay"))

// generatedValues returns values that give payments the workload's value per bit.
func generatedValues(seed uint64) []segment.Satoshi {
	var values []segment.Satoshi
	for _, s := range workload.Samples(seed, generatedCount) {
		values = append(values, segment.Satoshi(math.Ceil(s.ValuePerBit()*float64(paymentSize.Bits()))))
	}
	return values
}

// valuesOf returns the values of real transactions, coinbases aside. A payment
// needs at least a satoshi.
func valuesOf(txs []txfile.Tx) []segment.Satoshi {
	var values []segment.Satoshi
	for _, t := range txs {
		if t.Coinbase {
			continue
		}
		var value int64
		for _, out := range t.Msg.TxOut {
			value += out.Value
		}
		values = append(values, segment.Satoshi(max(1, value)))
	}
	return values
}

// payments makes one for each value, from a genesis coin of its own and at the level of its band.
func (p *plan) payments(values []segment.Satoshi, payer *wallet.Wallet) error {
	samples := make([]segment.Sample, len(values))
	for i, value := range values {
		samples[i] = segment.Sample{Value: value, Size: paymentSize}
	}
	if err := p.fitBands(samples); err != nil {
		return err
	}
	// The schedule follows from the payments, so they are signed for the network's shape alone.
	shape, err := hbs.NewRules(p.params)
	if err != nil {
		return err
	}
	for i, s := range samples {
		level, source := p.band(s), fmt.Sprintf("payment %d", i+1)
		coin := hbs.Coin{
			OutPoint: wire.OutPoint{Hash: chainhash.HashH([]byte(source))},
			Value:    s.Value, Script: payer.Script(), Home: max(0, level),
		}
		if p.params.Spend == hbs.HomeShard {
			coin = homepay.Settle(p.params.Tree, coin)
		}
		p.params.Genesis.Coins = append(p.params.Genesis.Coins, coin)
		p.items = append(p.items, &item{source: source, level: level})
	}
	return p.sign(shape.FirstRound(), payer)
}

// sign gives each payment its transaction, which passes its coin on to any shard of that level.
func (p *plan) sign(round *hbs.Round, payer *wallet.Wallet) (err error) {
	homePayer := homepay.New(secret)
	for i, it := range p.items {
		coin := p.params.Genesis.Coins[i]
		if p.params.Spend == hbs.HomeShard {
			it.tx, err = homePayer.Send(round, coin, homepay.Payee(p.params.Tree, coin))
		} else {
			it.tx, err = payer.Pay(round, wallet.Payment{
				From:  []hbs.Coin{coin},
				To:    []wallet.Output{{Script: coin.Script, Value: coin.Value, Home: wallet.At(coin.Home)}},
				Level: wallet.At(it.level),
			})
		}
		if err != nil {
			return fmt.Errorf("%s: %w", it.source, err)
		}
	}
	return nil
}
