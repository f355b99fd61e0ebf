package peer

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/mempool"
	"github.com/hbslib/go-hbs/shard"
)

// ErrUnreachable reports a shard that neither this node nor an answering peer holds.
var ErrUnreachable = errors.New("no holder of the shard answers")

// A Receipt says that a node of a transaction's shard has taken it.
type Receipt struct {
	ID     chainhash.Hash `json:"id"`
	Shard  shard.Position `json:"shard"`
	Holder string         `json:"holder"` // that node's name
}

// A RefusalError is the reason why a shard does not take a transaction.
type RefusalError struct {
	Reason string `json:"reason"`
	// Early is set if the same transaction may pass after more blocks.
	Early bool `json:"early,omitempty"`
}

func (r *RefusalError) Error() string { return r.Reason }

func refuse(err error) *RefusalError {
	return &RefusalError{Reason: fmt.Sprintf("%.500s", err), Early: isEarly(err)}
}

// Submit attaches the proofs that a transaction lacks, and queues it here or routes it to
// its shard. Submitting it again does no harm. If the shard does not take it, the error is
// a [*RefusalError]. Under the home-shard rule only an arrival needs a proof.
func (e *Engine) Submit(now time.Time, tx *hbs.Tx) (Ticket, Output) {
	return e.ask(now, &submission{tx: tx})
}

// renew gives a transaction back to the mempool that fell out because the root block of a
// proof lost a race. Only other shards can prove their coins anew.
func (e *Engine) renew(tx *hbs.Tx) {
	const most = 4096
	if len(e.questions.open) < most {
		e.questions.open = append(e.questions.open, &question{inquiry: &submission{tx: tx}})
	}
}

// A submission is one call of [Engine.Submit].
type submission struct {
	tx       *hbs.Tx
	question *question // once it has begun
	proofs   map[OutPoint]proved
	sought   int // coins whose proofs peers are asked for
}

func (s *submission) proceed(e *Engine, q *question) {
	if s.tx == nil {
		e.end(q, Result{Err: refuse(fmt.Errorf("%w: no transaction", hbs.ErrTxForm))})
		return
	}
	p, err := e.chain.Round().Place(s.tx)
	if err == nil && s.question == nil {
		if s.question = q; s.seekProofs(e) {
			return
		}
	}
	tx := s.tx
	if err == nil && e.params.Spend != hbs.AnyLevel {
		proofs := make([]*hbs.Proof, len(tx.Msg().TxIn))
		for i, in := range tx.Msg().TxIn {
			proofs[i] = s.proofs[OutPoint(in.PreviousOutPoint)].proof
		}
		tx, err = tx.WithProofs(proofs...)
	}
	switch {
	case err != nil:
		e.end(q, Result{Err: refuse(err)})
	case !e.chain.Holds(p):
		q.ended = true
		e.carry(q.ticket, p, tx)
	default:
		q.ended = true
		_ = e.accept(tx, func(refusal *RefusalError) error {
			e.end(q, resultOf(Receipt{tx.ID(), p, e.config.Name}, refusal))
			return nil
		})
	}
}

func resultOf(r Receipt, refusal *RefusalError) Result {
	if refusal != nil {
		return Result{Err: refusal}
	}
	return Result{Receipt: r}
}

// seekProofs finds each input a proof on the best root chain, and reports whether it is
// asking peers. Where none can be had, the shard may know the coin itself.
func (s *submission) seekProofs(e *Engine) bool {
	_, arrives := s.tx.Arrival()
	if s.proofs = make(map[OutPoint]proved); e.params.Spend == hbs.AnyLevel || (e.params.Spend == hbs.HomeShard && !arrives) {
		return false
	}
	var wanted []OutPoint
	for i, in := range s.tx.Msg().TxIn {
		coin := OutPoint(in.PreviousOutPoint)
		if _, err := e.chain.VerifyProof(s.tx.Proof(i)); err == nil {
			s.proofs[coin] = proved{proof: s.tx.Proof(i)}
			continue
		}
		if _, genesis := e.rules.GenesisCoin(in.PreviousOutPoint); genesis {
			continue
		}
		proof, err := e.proveCoin(coin)
		if parent, _ := e.pool.Tx(coin.Hash); parent == nil && errors.Is(e.check(err), chain.ErrNotFound) {
			wanted = append(wanted, coin)
		} else {
			s.proofs[coin] = proved{proof: proof}
		}
	}
	s.sought = len(s.proofs) + len(wanted)
	for batch := range slices.Chunk(wanted, maxAsked) {
		e.askAround(s.question, e.proofRequest(batch), &inputProofs{s, batch})
	}
	return len(s.question.jobs) > 0
}

// inputProofs are those of some inputs of a submission.
type inputProofs struct {
	*submission
	coins []OutPoint
}

func (p *inputProofs) answered(e *Engine, _ *remote, frames [][]byte) error {
	err := e.takeCoinProofs(e.proofRequest(p.coins), p.coins, frames, p.proofs)
	if len(p.proofs) == p.sought {
		e.callOff(p.question.jobs...)
	}
	return err
}

func (*inputProofs) failed(*Engine) {}

// accept takes a transaction into a held shard for someone who waits for the answer.
func (e *Engine) accept(tx *hbs.Tx, answer func(*RefusalError) error) error {
	return e.queueThen(tx, nil, func(err error) error {
		switch {
		case errors.Is(err, mempool.ErrKnown):
			// It may be what another holder has lost. The mempool's copy is the one that was checked.
			if queued, p := e.pool.Tx(tx.ID()); queued != nil {
				e.publish(TxMessage(p, queued), tx.ID(), nil)
			}
		case err != nil:
			return answer(refuse(err))
		}
		return answer(nil)
	})
}
