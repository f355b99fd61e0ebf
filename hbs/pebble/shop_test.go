package pebble

import (
	"bufio"
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/hbs/account"
	"github.com/hbslib/go-hbs/hbs/address"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/keys"
	"github.com/hbslib/go-hbs/hbs/ledger"
	"github.com/hbslib/go-hbs/hbs/netfile"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/internal/testenv"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

func wordsOf(number byte) string { return ct.Must(keys.Words(bytes.Repeat([]byte{number}, 16))) }

// A street is the network around the shop: a pruned node of the whole tree, which mines when it is told to.
type street struct {
	*ledger.Node
	t         *testing.T
	ctx       context.Context
	miner     *ct.Node
	file      []byte
	customers []*ledger.Wallet
}

func newStreet(ctx context.Context, t *testing.T, shopWords string) *street {
	listener := ct.Must(net.Listen("tcp", "127.0.0.1:0"))
	file := netfile.New("street", 4, 8, time.Now().Add(-24*time.Hour).Truncate(time.Second), time.Minute)
	file.Work, file.DisputeDepth, file.Seeds = pow.NewWork(128), 3, []string{listener.Addr().String()}
	bare := ct.Must(file.Rules())
	branch := func(seed *keys.Seed) int { return seed.Descriptors()[0].Branch(bare.Tree()).Index >> 4 }
	var seeds []*keys.Seed
	for number := byte(10); len(seeds) < 8; number++ {
		if seed := ct.Must(keys.FromWords(bare, wordsOf(number), "")); branch(seed) != branch(ct.Must(keys.FromWords(bare, shopWords, ""))) {
			first := ct.Must(ct.Must(account.Open(bare, account.Config{Descriptors: seed.Descriptors(), Gap: 1}, nil)).NewAddress())
			seeds, file.Funds = append(seeds, seed), append(file.Funds, netfile.Fund{Address: first, Amount: 10 * segment.BTC})
		}
	}
	rules := ct.Must(file.Rules())
	config := ledger.NodeConfig{Random: rand.Reader, First: true}
	config.Chain.PruneDepth, config.Now = 6, time.Now
	s := &street{Node: ct.Must(ledger.OpenNode(rules, config)), t: t, ctx: ctx, miner: ct.Open(t, rules, chain.Config{}), file: ct.Must(file.Encode())}
	var tasks sync.WaitGroup
	t.Cleanup(tasks.Wait)
	tasks.Go(func() { _ = s.Run(ctx) })
	tasks.Go(func() { _ = s.Listen(ctx, listener) })
	for _, seed := range seeds {
		s.customers = append(s.customers, ct.Must(s.OpenWallet(account.Config{Descriptors: seed.Descriptors(), Gap: 20}, seed)))
	}
	s.round()
	return s
}

func (s *street) round() {
	for p := range ct.Must(shard.NewTree(2, s.Round().Levels())).LeavesFirst() {
		ct.Must(s.AddBlock(s.miner.Mine(p, slices.Collect(s.Queued(p))...)))
	}
}

// mineUntil leaves the shop a moment for each round.
func (s *street) mineUntil(done func() bool) {
	for ; !done(); time.Sleep(200 * time.Millisecond) {
		require.NoError(s.t, s.ctx.Err())
		s.round()
	}
}

func (s *street) balance(w *ledger.Wallet) segment.Satoshi { return ct.Must(w.Balance(s.ctx)).Total() }

// A shop is the manual's program, running.
type shop struct {
	t       *testing.T
	stop    func()
	input   io.Writer
	answers chan string

	mu     sync.Mutex
	stages map[string]int // how many invoices have been at each
}

func startShop(ctx context.Context, t *testing.T, program string) *shop {
	ctx, cancel := context.WithCancel(ctx)
	command := exec.CommandContext(ctx, program)
	command.Dir, command.Stderr = filepath.Dir(program), os.Stderr
	s := &shop{t: t, input: ct.Must(command.StdinPipe()), answers: make(chan string, 1), stages: make(map[string]int)}
	lines := bufio.NewScanner(ct.Must(command.StdoutPipe()))
	require.NoError(t, command.Start())
	s.stop = sync.OnceFunc(func() { cancel(); _ = command.Wait() }) // it is killed
	t.Cleanup(s.stop)
	go func() {
		defer close(s.answers)
		for lines.Scan() {
			if words := strings.Fields(lines.Text()); strings.HasSuffix(words[0], ":") {
				s.answers <- lines.Text()
			} else {
				s.mu.Lock()
				s.stages[words[1]]++
				s.mu.Unlock()
			}
		}
	}()
	return s
}

func (s *shop) ask(words ...any) string {
	s.t.Helper()
	fmt.Fprintln(s.input, words...)
	answer, ok := strings.CutPrefix(<-s.answers, fmt.Sprint(words[0], ": "))
	require.True(s.t, ok, answer)
	return answer
}

func (s *shop) satoshis(words ...any) segment.Satoshi {
	return segment.Satoshi(ct.Must(strconv.ParseInt(s.ask(words...), 10, 64)))
}

func (s *shop) count(stage account.Stage) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.stages[stage.String()]
}

// sell has customers pay some invoices, and waits until they are settled.
func (s *shop) sell(street *street, invoices int) (takings segment.Satoshi) {
	settled := s.count(account.Settled) + invoices
	for i := range invoices {
		r := ct.Must(address.ParseRequest(street.Rules(), s.ask("invoice", fmt.Sprint("order-", i), 500<<(i%13))))
		customer := street.customers[i%len(street.customers)]
		takings += ct.Must(customer.Pay(street.ctx, account.Options{}, account.Payee{Address: r.Address, Amount: r.Amount})).Amount
	}
	street.mineUntil(func() bool { return s.count(account.Settled) >= settled })
	return takings
}

func TestTheManualsShopSurvivesTheLossOfItsDisk(t *testing.T) {
	testenv.Slow(t)
	program := filepath.Join(t.TempDir(), "shop.exe")
	buildGuide(t, "shop.md", program)
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	dir, street := filepath.Dir(program), newStreet(ctx, t, wordsOf(1))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "network.json"), street.file, 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "words"), []byte(wordsOf(1)+"\n"), 0o600))

	shop := startShop(ctx, t, program)
	takings := shop.sell(street, 400)
	require.Equal(t, takings, shop.satoshis("balance"))
	require.Positive(t, shop.count(account.Seen))

	customer := street.customers[0]
	before := street.balance(customer)
	shop.ask("refund", ct.Must(customer.NewInvoice(ctx, address.Request{})).Address, 500)
	street.mineUntil(func() bool { return street.balance(customer) == before+500 })

	var cosigners []string
	for number := range byte(3) {
		cosigners = append(cosigners, ct.Must(keys.FromWords(street.Rules(), wordsOf(2+number), "")).Cosigner())
	}
	cold := ct.Must(street.OpenWallet(account.Config{Descriptors: []keys.Descriptor{ct.Must(keys.Multisig(2, cosigners...))}, Gap: 20}))
	vault, swept := ct.Must(cold.NewInvoice(ctx, address.Request{})).Address, segment.Satoshi(0)
	street.mineUntil(func() bool { // again if the refund's pocket money was under way
		if shop.satoshis("balance") > 0 && street.balance(cold) == swept {
			swept += shop.satoshis("sweep", vault)
		}
		return swept > 0 && street.balance(cold) == swept && shop.satoshis("balance") == 0
	})
	require.InEpsilon(t, int64(takings-500), int64(swept), 1e-4)

	takings = shop.sell(street, 10)
	shop.stop()
	require.NoError(t, os.RemoveAll(filepath.Join(dir, "data")))
	shop = startShop(ctx, t, program)
	require.Equal(t, takings, shop.satoshis("balance"))
	require.Equal(t, takings+shop.sell(street, 1), shop.satoshis("balance"))
}
