package report

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/examples/node/internal/ledger"
	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/shard"
)

// Nothing indexes the start of an ID, so a search reads the latest blocks. The shards that
// a node follows share these limits.
const (
	searchedBlocks   = 1 << 15
	searchedPayments = 1 << 18
)

const (
	maxMatches = 20
	maxQuery   = 1000
)

// What a search can find.
const (
	KindPayment = "payment"
	KindBlock   = "block"
	KindAddress = "address"
	KindShard   = "shard"
)

// ErrQuery reports a text that names nothing that could be searched for.
var ErrQuery = errors.New("cannot search for")

// A Match is one thing that a text may mean.
type Match struct {
	Kind string `json:"kind"`
	ID   string `json:"id"` // in full, as the other routes take it
}

var (
	startOfID    = regexp.MustCompile(`^[0-9a-f]{6,64}$`)
	shardAtEnd   = regexp.MustCompile(`(?:^|shard[/= ])(-?\d+/\d+)$`)
	wordsOfALink = regexp.MustCompile(`[0-9a-z]+`)
)

// Search finds what a person has typed or pasted: an ID or its start, an address, a shard,
// the height of a root block, or a link that has one of them. A whole ID that is no known
// block counts as a payment, since only the peers can tell.
func Search(ctx context.Context, l *ledger.Ledger, inbox *Inbox, text string) ([]Match, error) {
	query, s := strings.ToLower(strings.TrimSpace(text)), search{ledger: l, inbox: inbox, matches: []Match{}}
	if len(query) > maxQuery {
		return nil, fmt.Errorf("%w more than %d bytes", ErrQuery, maxQuery)
	}
	if found := shardAtEnd.FindStringSubmatch(query); found != nil {
		p, err := testnet.ParseShard(found[1])
		if err != nil || !l.Rules().Has(p) {
			return nil, fmt.Errorf("%w shard %.40s: this network has no such shard", ErrQuery, found[1])
		}
		return []Match{{KindShard, p.String()}}, nil
	}
	height, notHeight := strconv.ParseUint(query, 10, 31)
	if notHeight == nil {
		s.rootBlock(int64(height))
	}
	prefix := testnet.PrefixOn(l.Rules())
	var id string // the longest, since a link may have other numbers
	for _, word := range wordsOfALink.FindAllString(query, -1) {
		switch _, err := testnet.ScriptOn(l.Rules(), word); {
		case err == nil:
			return []Match{{KindAddress, word}}, nil
		case errors.Is(err, address.ErrNetwork):
			return nil, fmt.Errorf("%w %.100q: it is an address of another network", ErrQuery, word)
		case strings.HasPrefix(word, prefix+"1"):
			return nil, fmt.Errorf("%w %.100q: it is not a whole address, or has a typing error", ErrQuery, word)
		case startOfID.MatchString(word) && len(word) > len(id):
			id = word
		}
	}
	if id != "" {
		err := s.id(ctx, id)
		return s.matches, err
	}
	if notHeight != nil {
		return nil, fmt.Errorf("%w %.100q: want an ID or at least its first 6 digits, an address like %s1q…, a shard like 1/0, or a root block's height",
			ErrQuery, text, prefix)
	}
	return s.matches, nil
}

type search struct {
	ledger  *ledger.Ledger
	inbox   *Inbox
	start   string // of the ID that is wanted
	matches []Match
}

// offer takes an ID that has the wanted start.
func (s *search) offer(kind string, id chainhash.Hash) {
	m := Match{kind, id.String()}
	if strings.HasPrefix(m.ID, s.start) && len(s.matches) < maxMatches && !slices.Contains(s.matches, m) {
		s.matches = append(s.matches, m)
	}
}

func (s *search) rootBlock(height int64) {
	s.ledger.Read(func(c *chain.Chain, _ *mempool.Pool) {
		if h := c.BestAt(shard.Position{}, height); h != nil {
			s.offer(KindBlock, h.Hash())
		}
	})
}

func (s *search) id(ctx context.Context, start string) error {
	if s.start = start; len(start) == chainhash.MaxHashStringSize {
		return s.wholeID()
	}
	for _, handed := range s.inbox.all() {
		s.offer(KindPayment, handed.id)
	}
	var followed []shard.Position
	s.ledger.Read(func(c *chain.Chain, pool *mempool.Pool) {
		followed = slices.DeleteFunc(testnet.ShardsOf(c), func(p shard.Position) bool { return !c.Follows(p) })
		for _, d := range c.Disputes() {
			s.offer(KindBlock, d.Hash)
		}
		for _, p := range followed {
			for _, id := range pool.IDs(p) {
				s.offer(KindPayment, id)
			}
		}
	})
	for _, p := range followed {
		if err := s.scan(ctx, p, searchedBlocks/len(followed), searchedPayments/len(followed)); err != nil {
			return err
		}
	}
	return nil
}

func (s *search) wholeID() error {
	hash, err := chainhash.NewHashFromStr(s.start)
	if err != nil {
		return err
	}
	s.ledger.Read(func(c *chain.Chain, _ *mempool.Pool) {
		if _, disputed := c.Dispute(*hash); disputed || c.Header(*hash) != nil {
			s.offer(KindBlock, *hash)
		} else {
			s.offer(KindPayment, *hash)
		}
	})
	return nil
}

// scan reads a shard's best chain from its tip back, and lets the node work in between.
func (s *search) scan(ctx context.Context, p shard.Position, blocks, payments int) error {
	var h *hbs.Header
	s.ledger.Read(func(c *chain.Chain, _ *mempool.Pool) { h = c.Tip(p) })
	for ; h != nil && blocks > 0 && payments > 0 && ctx.Err() == nil; blocks-- {
		hash := h.Hash()
		s.offer(KindBlock, hash)
		b, err := s.ledger.Block(hash)
		if errors.Is(err, chain.ErrStorage) {
			return err
		}
		if err == nil { // or else it has been pruned
			for _, tx := range b.Txs {
				s.offer(KindPayment, tx.ID())
			}
			payments -= len(b.Txs)
		}
		s.ledger.Read(func(c *chain.Chain, _ *mempool.Pool) { h = c.BestAt(p, ledger.Height(c, h)-1) })
	}
	return ctx.Err()
}
