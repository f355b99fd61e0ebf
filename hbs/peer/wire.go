package peer

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"slices"

	"github.com/btcsuite/btcd/chaincfg/chainhash"

	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/routing"
	"github.com/hbslib/go-hbs/shard"
)

// A method says what a request asks for. One that a node does not know gets an empty reply.
type method string

// The methods, with what each frame of the reply holds.
const (
	askHello     method = "hello"     // the replier's greeting
	askInventory method = "inventory" // a listed block for each best one after the locator in Hashes, and after Tips
	askBlocks    method = "blocks"    // an item for each stored block in Hashes
	askMempool   method = "mempool"   // an item for each transaction queued in a shard that both hold, or of Hashes
	askPayments  method = "payments"  // a Payment for each known transaction in Hashes
	askProofs    method = "proofs"    // a proof for each covered transaction in Hashes, and coin in Coins
	askCoins     method = "coins"     // a Coin for each that Shard has paid to Script
	askHoldings  method = "holdings"  // at least one holding for each shard that only the replier holds
	askSpent     method = "spent"     // each of Coins that is spent
	askBranch    method = "branch"    // scriptCoins or a notice, for Scripts on the branch that ends with Shard
	askRoots     method = "roots"     // an item for each best root header after the locator in Hashes
	askPiece     method = "piece"     // the next part of the piece of a snapshot that Piece names
	askPledges   method = "pledges"   // the replier's own pledge, and those of others within Reach
)

const (
	maxAsked   = 512     // hashes or coins in a request
	maxTips    = 1024    // in a request for an inventory
	maxScripts = 256     // in a request for a branch
	maxFrames  = 1 << 16 // in a reply
	maxRecord  = 4 << 10 // bytes in a frame of JSON
	maxRouted  = 256 << 10
	// maxScriptBytes keeps a question about a script within a request.
	maxScriptBytes = 64 << 10
	// maxHolding is how many coins surely fit a record.
	maxHolding = 16

	inventoryPage = 256 // blocks, and then the rest of that round
	rootsPage     = 256
	pieceFrame    = 1 << 20
)

// maxGathered bounds a reply that is read only once it is whole.
func (m method) maxGathered() int {
	switch m {
	case askHello:
		return maxRecord
	case askInventory:
		return maxFrames * 128
	case askPledges:
		return (maxNear + maxFar + 1) * maxPledgeBytes
	case askPiece:
		return chain.MaxPieceBytes
	default:
		return 32 << 20
	}
}

type request struct {
	Method  method           `json:"method"`
	Hold    shard.Position   `json:"hold"` // the sender's, as is the mode
	Mode    int              `json:"mode,omitempty"`
	Hashes  []chainhash.Hash `json:"hashes,omitempty"`
	Tips    []textHash       `json:"tips,omitempty"` // of the sender's shards below the root
	Shard   shard.Position   `json:"shard,omitzero"`
	Script  []byte           `json:"script,omitempty"`
	Scripts [][]byte         `json:"scripts,omitempty"`
	Coins   []OutPoint       `json:"coins,omitempty"`
	Queued  bool             `json:"queued,omitempty"` // list the coins of queued transactions too
	Spent   bool             `json:"spent,omitempty"`  // list one spent coin of each script too
	Piece   []byte           `json:"piece,omitempty"`  // an encoded chain.Request
	List    bool             `json:"list,omitempty"`   // give labels in place of items
	Reach   reach            `json:"reach,omitempty"`
}

// A textHash has the JSON of a [chainhash.Hash], whose own methods parse it twice. Each poll has many.
type textHash chainhash.Hash

func (h textHash) MarshalText() ([]byte, error) {
	slices.Reverse(h[:])
	return hex.AppendEncode(nil, h[:]), nil
}

func (h *textHash) UnmarshalText(text []byte) error {
	return chainhash.Decode((*chainhash.Hash)(h), string(text))
}

// A greeting answers hello. The first releases send and read only the hold. So that of a node
// which leaves shards out is one that it has whole, and Partial has the true one.
type greeting struct {
	shard.Position
	Mode    int            `json:"mode,omitempty"`
	Genesis chainhash.Hash `json:"genesis,omitzero"`
	Partial partialHold    `json:"partial,omitzero"`
}

type partialHold struct {
	Hold    shard.Position `json:"hold"`
	Without shard.Set      `json:"without"`
}

func (e *Engine) greeting() greeting {
	g := greeting{Position: e.scope.Hold, Mode: int(e.scope.Mode), Genesis: e.rules.Genesis()}
	if e.scope.Without.Len() > 0 {
		g.Position, g.Partial = widestWhole(e.tree, e.scope), partialHold{e.scope.Hold, e.scope.Without}
	}
	return g
}

func (g greeting) scope() chain.Scope {
	hold := cmp.Or(g.Partial, partialHold{Hold: g.Position})
	return chain.Scope{Hold: hold.Hold, Mode: chain.Mode(g.Mode), Without: hold.Without}
}

// A listed block is a frame of an inventory.
type listed struct {
	Hash     chainhash.Hash `json:"hash"`
	Position shard.Position `json:"shard"`
	// Pruned is set, in place of all blocks, if the first that the asker lacks are gone.
	Pruned bool `json:"pruned,omitempty"`
}

// A holding is some of the coins that one shard has paid to a script, queued ones too.
type holding struct {
	Shard shard.Position `json:"shard"`
	Coins []Coin         `json:"coins"`
}

// scriptCoins are some of the coins that one script of a request has on a branch.
type scriptCoins struct {
	Script int    `json:"script"` // its place in the request
	Used   bool   `json:"used,omitempty"`
	Coins  []Coin `json:"coins,omitempty"`
	Spent  *Coin  `json:"spent,omitempty"` // one that has a proof
}

// routed is the data of a [Route] message. Its payload is an encoded transaction.
type routed struct {
	routing.Message[string]
	// Refusal, in an acknowledgement, says that the holder did not take it.
	Refusal *RefusalError `json:"refusal,omitempty"`
	// Holder names the sender of an acknowledgement that goes back hop by hop.
	Holder string `json:"holder,omitempty"`
}

// decode passes over fields that it does not know.
func decode[T any](data []byte) (value T, err error) {
	if err := json.Unmarshal(data, &value); err != nil {
		return value, invalid("%.200s", err.Error())
	}
	return value, nil
}

// decodeRecords reads a reply whose frames are JSON.
func decodeRecords[T any](frames [][]byte) ([]T, error) {
	values := make([]T, len(frames))
	for i, frame := range frames {
		if len(frame) > maxRecord {
			return nil, invalid("oversized record, want at most %d bytes", maxRecord)
		}
		var err error
		if values[i], err = decode[T](frame); err != nil {
			return nil, err
		}
	}
	return values, nil
}

func encode(value any) []byte {
	data, _ := json.Marshal(value) // none of the types here can fail
	return data
}
