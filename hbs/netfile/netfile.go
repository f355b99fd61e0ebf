// Package netfile writes and reads a network's file: all that its nodes must agree on,
// in a form that people can read and pass around.
//
// The file is JSON with amounts in coins, times with their units, and addresses for
// scripts. It has no number that jq or JavaScript would round, and describes the same
// network in every release. The structure is [hbs.Merged], and the rule [hbs.HomeShard].
//
// # Keys
//
// Every key but seeds is required, and an unknown one is an error. Nodes must agree on these:
//
//	format              1
//	name                sets the network apart, and gives its chain id
//	levels, max_levels  the levels that are open at the start, and at most; up to 24
//	start               the time of genesis, as in RFC 3339
//	interval            the time between root blocks, such as "10m"
//	window              root blocks between changes of work, and in a vote; at least 4
//	work                the hashes of the first round, and the least of any later one
//	pace, last_pace     a shard's blocks a round, on the levels between and on the last open one
//	subsidy, halving    the coins that a round mints at first, and root blocks between halvings
//	maturity            root blocks before a reward is due
//	payout_interval     root blocks between payouts of rewards
//	mint_levels         how many levels have a subsidy
//	dispute_depth       the lead in root blocks at which a disputed chain is followed
//	max_weight          the greatest weight of a block
//	max_future          how far a timestamp may be ahead of the clock
//	funds               the coins at genesis, each an address and an amount
//
// Nodes that differ in the rest are still on one network, but wallets must agree on the first two:
//
//	address_prefix                  starts every address
//	mainnet                         gives keys coin type 0 in place of 1, and plain addresses the prefix bc
//	fee_per_coin, least_fee_per_kb  the tariff from which fee floors follow, in coins
//	seeds                           the nodes to join
//
// No amount can exceed 21 million coins, so subsidy times halving is at most 10.5 million. A
// constant or tail subsidy does not fit, but a long first period does: 2 coins can last for a
// century of ten-minute rounds. Funds come on top, up to another 21 million.
package netfile

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"strings"
	"time"

	"github.com/btcsuite/btcd/wire"
	"golang.org/x/text/unicode/norm"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/internal/amount"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/segment"
)

// A File describes a network. Start from [New].
type File struct {
	Name string
	// Levels are open at the start, and miners can vote to open more, up to MaxLevels.
	Levels, MaxLevels int
	Start             time.Time // of genesis

	Interval time.Duration // between root blocks
	Window   int           // root blocks between changes of work, and in a vote
	Work     pow.Work      // of the first round, and the least of any later one
	// LastPace is the blocks a round of a shard at the last open level, and Pace of one
	// between that and the root.
	Pace, LastPace int

	Emission reward.Emission
	// These are those of [hbs.Params].
	Maturity, PayoutInterval            int64
	MintLevels, DisputeDepth, MaxWeight int
	MaxFuture                           time.Duration

	Funds []Fund

	// Nodes that differ in the rest are still on one network.

	AddressPrefix string
	Mainnet       bool
	Tariff        reward.Tariff
	Seeds         []string // nodes to join, as the program's transport names them
}

// A Fund is a coin that exists from the start. Its home is the deepest shard of the
// address's branch that is open then.
type Fund struct {
	Address address.Address
	Amount  segment.Satoshi
}

// New returns the file of a test network with Bitcoin's window, emission and least
// work. With root blocks every ten minutes its paces are those of [hbs.NetworkParams],
// and with faster ones lower. Its address prefix follows from its name.
func New(name string, levels, maxLevels int, start time.Time, interval time.Duration) File {
	lastPace := int(min(max(interval/time.Second, 8), 64))
	return File{
		Name: name, Levels: levels, MaxLevels: maxLevels, Start: start,
		Interval: interval, Window: 2016, Work: pow.NewWork(1 << 32), Pace: max(4, lastPace*3/8), LastPace: lastPace,
		Emission: reward.Bitcoin(), Maturity: 100, PayoutInterval: 144,
		MintLevels: 13, DisputeDepth: 24, MaxWeight: hbs.MaxBlockWeight, MaxFuture: max(12*interval, 2*time.Minute),
		AddressPrefix: prefixOf(name), Tariff: reward.Tariff{PerBTC: 1000, Minimum: 10},
	}
}

// prefixOf does not go by the genesis hash, so that there can be addresses to fund at genesis.
// Two letters of the name's hash keep like names apart, and all from Bitcoin's prefixes.
func prefixOf(name string) string {
	letters := strings.Map(func(r rune) rune {
		if r < 'a' || r > 'z' {
			return -1
		}
		return r
	}, strings.ToLower(name))
	if len(letters) < 3 {
		letters += "hbs"
	}
	hash := sha256.Sum256([]byte(name))
	return fmt.Sprintf("%.6s%c%c", letters, 'a'+hash[0]%26, 'a'+hash[1]%26)
}

// Rules returns the network, or [hbs.ErrParams] with what is wrong.
func (f File) Rules() (*hbs.Rules, error) {
	if err := cmp.Or(f.check(), f.checkEmission()); err != nil {
		return nil, fmt.Errorf("%w: %w", hbs.ErrParams, err)
	}
	// The preset gives the binary tree, the chain id and the first shares of work. Golden
	// files fix those for every depth, so that a change to it cannot pass unseen.
	p, err := hbs.NetworkParams(f.Name, f.Levels, f.MaxLevels)
	if err != nil {
		return nil, err
	}
	p.Schedule.Target = f.Work.Target().Compact()
	p.Policy.Interval, p.Policy.Window, p.Policy.Limit = f.Interval, f.Window, p.Schedule.Target
	for level := 1; level < f.MaxLevels; level++ {
		if p.Pace[level] = f.Pace; level == f.MaxLevels-1 {
			p.Pace[level] = f.LastPace
		}
	}
	p.Genesis.Time, p.Emission, p.Maturity, p.PayoutInterval = f.Start, f.Emission, f.Maturity, f.PayoutInterval
	p.MintLevels, p.DisputeDepth, p.MaxWeight, p.MaxFuture = f.MintLevels, f.DisputeDepth, f.MaxWeight, f.MaxFuture
	p.AddressPrefix, p.Mainnet, p.Tariff = f.AddressPrefix, f.Mainnet, f.Tariff
	unfunded, err := hbs.NewRules(p)
	if err != nil {
		return nil, err
	}
	if p.Genesis.Coins, err = f.coins(unfunded); err != nil {
		return nil, err
	}
	return hbs.NewRules(p)
}

// check refuses what the rules would take for a default, or silently cut.
func (f File) check() error {
	const deepest = 24
	switch {
	case f.MaxLevels > deepest:
		return fmt.Errorf("up to %d levels, want at most %d", f.MaxLevels, deepest)
	case f.Name != norm.NFC.String(strings.TrimSpace(f.Name)): // it would look like that of another network
		return fmt.Errorf("name %+.80q has spaces around it or decomposed letters, want %+.80q", f.Name, norm.NFC.String(strings.TrimSpace(f.Name)))
	case f.Work.Cmp(pow.NewWork(2)) < 0:
		return fmt.Errorf("work of %v hashes, want at least 2", f.Work)
	case f.PayoutInterval < 1 || f.MintLevels < 1:
		return fmt.Errorf("a payout interval of %d and %d minting levels, want at least 1 of each", f.PayoutInterval, f.MintLevels)
	case f.Start.Nanosecond() != 0 || f.MaxFuture%time.Second != 0:
		return fmt.Errorf("a start at %v and timestamps up to %v ahead, want whole seconds", f.Start, f.MaxFuture)
	case f.AddressPrefix == "":
		return fmt.Errorf("a network needs an address prefix, such as %q", prefixOf(f.Name))
	case f.Tariff.PerBTC < 0 || f.Tariff.Minimum < 0:
		return fmt.Errorf("a fee below zero")
	}
	return nil
}

// checkEmission says what would fit. No amount can pass 21 million coins, and a header has
// the sum of all that its shard has minted.
func (f File) checkEmission() error {
	const half = segment.MaxValue / 2
	switch e := f.Emission; {
	case e.Check() == nil:
		return nil
	case e.Initial <= 0 || e.Initial > half:
		return fmt.Errorf("a subsidy of %s coins that halves every %d root blocks, want 0 to %s coins, and at least 1 block",
			amount.Format(e.Initial), e.Halving, amount.Format(half))
	case e.Halving < 1:
		return fmt.Errorf("a subsidy must halve, since a constant or tail one would pass 21 million coins; "+
			"%s coins can stay constant for up to %d root blocks", amount.Format(e.Initial), half/e.Initial)
	default:
		return fmt.Errorf("a subsidy of %s coins that halves every %d root blocks would pass 21 million coins; "+
			"what fits is a subsidy of up to %s, or a halving every %d blocks or sooner",
			amount.Format(e.Initial), e.Halving, amount.Format(half/segment.Satoshi(e.Halving)), half/e.Initial)
	}
}

func (f File) coins(unfunded *hbs.Rules) (coins []hbs.Coin, _ error) {
	id := sha256.Sum256([]byte("hbs funds of " + f.Name))
	for i, fund := range f.Funds {
		if err := fund.Address.Check(unfunded); err != nil {
			return nil, fmt.Errorf("%w: fund %d, %v: %w", hbs.ErrParams, i+1, fund.Address, err)
		}
		if fund.Amount <= 0 {
			return nil, fmt.Errorf("%w: fund %d, %v, has no amount", hbs.ErrParams, i+1, fund.Address)
		}
		branch := fund.Address.Branch()
		home, _ := unfunded.Tree().Ancestor(branch, min(branch.Level, f.Levels-1))
		coins = append(coins, hbs.Coin{
			OutPoint: wire.OutPoint{Hash: id, Index: uint32(i)}, Value: fund.Amount, Script: fund.Address.Script(), Home: home.Level, Shard: home.Index,
		})
	}
	return coins, nil
}
