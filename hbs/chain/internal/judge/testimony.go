package judge

import (
	"bytes"

	"github.com/btcsuite/btcd/wire"

	"github.com/hbslib/go-hbs/hbs"
)

// testimony is a dossier as a witness, once it has passed isOf.
type testimony struct{ *hbs.Dossier }

// isOf reports whether it shows at most one thing, which is true of these logs.
func (w testimony) isOf(rules *hbs.Rules, logs hbs.Logs) bool {
	if w.Rewards != nil {
		return rules.Params().Spend == hbs.HomeShard && w.Opening == nil && w.Rewards.Opens(logs)
	}
	return w.Opening == nil || (rules.CanLog(w.Opening.Coin) && w.Opening.Opens(logs))
}

func (w testimony) opens(log hbs.Log) bool { return w.Opening != nil && w.Opening.Log == log }

func (w testimony) Spent(outpoint wire.OutPoint) (bool, error) {
	return w.opens(hbs.SpentLog) && w.Opening.Coin.OutPoint == outpoint, nil
}

func (w testimony) Made(outpoint wire.OutPoint) (bool, error) {
	return w.opens(hbs.CoinLog) && w.Opening.Coin.OutPoint == outpoint, nil
}

func (w testimony) Denies(place int64, claimed hbs.Coin) (bool, error) {
	opened := w.opens(hbs.CoinLog) && w.Opening.Place == place
	return opened && !bytes.Equal(hbs.CoinLog.Entry(w.Opening.Coin), hbs.CoinLog.Entry(claimed)), nil
}

func (w testimony) Misstates(payout *hbs.Tx) (bool, error) {
	from, to, _ := payout.Payout()
	shown := w.Rewards != nil && w.Rewards.From == from && int64(len(w.Rewards.Rewards)) == to-from
	return shown && !payout.Pays(w.Rewards.Rewards), nil
}
