package apitest

import (
	"encoding/json"
	"fmt"
	"math/big"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hbslib/go-hbs/difficulty"
	"github.com/hbslib/go-hbs/hbs"
	"github.com/hbslib/go-hbs/hbs/chain"
	"github.com/hbslib/go-hbs/hbs/ledger"
	"github.com/hbslib/go-hbs/hbs/wallet"
	ct "github.com/hbslib/go-hbs/internal/chaintest"
	"github.com/hbslib/go-hbs/pow"
	"github.com/hbslib/go-hbs/reward"
	"github.com/hbslib/go-hbs/routing"
	"github.com/hbslib/go-hbs/segment"
	"github.com/hbslib/go-hbs/shard"
)

func init() {
	moreValues = append(moreValues, func(*testing.T) []any {
		return []any{new(pow.Work), new(pow.Target), new(shard.Tree), new(shard.Set), new(segment.Bands), new(wallet.Level)}
	})
}

func throughJSON[T any](t *testing.T, value T) (loaded T) {
	t.Helper()
	require.NoError(t, json.Unmarshal(ct.Must(json.Marshal(value)), &loaded))
	return loaded
}

// fill makes every part of v other than zero. Parts that hide their fields come from whole.
func fill(t *testing.T, v reflect.Value, whole []any) {
	for _, value := range whole {
		if reflect.TypeOf(value) == v.Type() {
			v.Set(reflect.ValueOf(value))
			return
		}
	}
	require.True(t, v.CanSet(), "a hidden field of type %v: give its struct a form in JSON, and a value in whole", v.Type())
	switch kind := v.Kind(); {
	case v.CanInt():
		v.SetInt(1)
	case v.CanUint():
		v.SetUint(1<<64 - 1)
	case v.CanFloat():
		v.SetFloat(0.1)
	case kind == reflect.Bool:
		v.SetBool(true)
	case kind == reflect.String:
		v.SetString("text")
	case kind == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(t, v.Elem(), whole)
	case kind == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 2, 2))
		fallthrough
	case kind == reflect.Array:
		for i := range v.Len() {
			fill(t, v.Index(i), whole)
		}
	case kind == reflect.Struct:
		for i := range v.NumField() {
			fill(t, v.Field(i), whole)
		}
	default:
		t.Fatalf("JSON cannot hold a %v", v.Type())
	}
}

func TestJSONLosesNoField(t *testing.T) {
	huge := ct.Must(pow.NewTarget(big.NewInt(2))).Work()
	whole := []any{
		huge, pow.NewWork(9).Target(), shard.NewSet(ct.At(2, 3), ct.At(1, 0)), ct.Must(shard.NewTree(3, 5)), ct.Must(segment.Between(0.3, 1e9, 7)),
		time.Unix(1e9, 5).UTC(), wallet.At(0),
	}
	for _, zero := range []any{
		hbs.Params{}, hbs.Coin{}, hbs.Marker{}, hbs.Want{}, hbs.Header{}, chain.Settlement{}, chain.Scope{}, chain.Ref{}, ledger.Coin{},
		wallet.Payment{}, pow.Work{}, pow.Target{}, pow.Result{}, shard.Position{}, shard.Tree{}, shard.Beacon{}, shard.Key{},
		segment.Bands{}, segment.Sample{}, difficulty.Window{}, reward.Rate(0), routing.Config{},
	} {
		t.Run(fmt.Sprintf("%T", zero), func(t *testing.T) {
			full := reflect.New(reflect.TypeOf(zero)).Elem()
			fill(t, full, whole)
			for _, value := range []any{zero, full.Interface()} {
				loaded := reflect.New(full.Type())
				require.NoError(t, json.Unmarshal(ct.Must(json.Marshal(value)), loaded.Interface()))
				require.Equal(t, value, loaded.Elem().Interface())
			}
		})
	}
}

func TestANetworkSurvivesJSON(t *testing.T) {
	ct.ForEach(t, func(t *testing.T, structure hbs.Structure) {
		n := ct.New(t, structure, 3)
		rules := ct.Must(hbs.NewRules(throughJSON(t, n.Rules().Params())))
		require.Equal(t, n.Rules().Genesis(), rules.Genesis())

		crossing := ct.Send(n.Tree, n.CoinAt(n.Leaf()), ct.Root)
		n.MineRound(crossing)
		n.MineRound(n.Proved(ct.Spend(ct.Output(crossing))))
		peer := ct.Open(t, rules, chain.Config{})
		peer.Add(throughJSON(t, n.Blocks)...)
		require.Equal(t, n.Tips(), peer.Tips())
		proof := ct.Must(n.ProveCoin(ct.Output(crossing).OutPoint))
		require.Equal(t, proof.Encode(), throughJSON(t, proof).Encode())
	})
}

func TestTheShapesOfJSON(t *testing.T) {
	for want, value := range map[string]any{
		`"4096"`: pow.NewWork(4096),
		`"00000000ffff` + strings.Repeat("0", 52) + `"`: ct.Must(pow.Compact(0x1d00ffff).Target()),
		`{"arity":2,"levels":8}`:                        ct.Must(shard.NewTree(2, 8)),
		`{"edges":[8,2]}`:                               ct.Must(segment.Between(2, 8, 1)),
		// As in the first release.
		`{"Hold":{"level":2,"index":3},"Mode":1}`: chain.Scope{Hold: ct.At(2, 3), Mode: chain.AllHeaders},
		`["tree",1,486604799,{"Hi":1,"Lo":2}]`:    []any{hbs.Tree, hbs.AnyLevel, pow.Compact(0x1d00ffff), difficulty.Fixed{Hi: 1, Lo: 2}},
	} {
		require.Equal(t, want, string(ct.Must(json.Marshal(value))))
	}
}

func TestWhatTheFirstReleaseWroteStillLoads(t *testing.T) {
	var s chain.Settlement
	require.NoError(t, json.Unmarshal([]byte(`{"Position":{"level":1,"index":1},"Value":5,"Confirmations":2,"Work":{}}`), &s))
	require.Equal(t, chain.Settlement{Position: ct.At(1, 1), Value: 5, Confirmations: 2}, s)

	preset := ct.Must(hbs.TestParams(hbs.Tree, 3))
	p := preset
	require.NoError(t, json.Unmarshal([]byte(`{"Structure":"tree","Tree":{},"Spend":0,"Maturity":7,"Bands":{}}`), &p))
	preset.Maturity = 7
	require.Equal(t, preset, p)
}

func TestBadJSONIsRefusedAndChangesNothing(t *testing.T) {
	work, target := pow.NewWork(9), pow.NewWork(9).Target()
	require.NoError(t, json.Unmarshal([]byte("18446744073709551617"), &work), "a number is read exactly")
	require.Equal(t, "18446744073709551617", work.String())
	tree, bands := ct.Must(shard.NewTree(2, 3)), ct.Must(segment.Between(1, 8, 3))
	for into, texts := range map[any][]string{
		&work:          {`""`, `-1`, `"+1"`, `1.5`, `1e3`, `"1_000"`, `"0x10"`, `true`, `[]`, `{"n":{}}`, `"` + strings.Repeat("9", 78) + `"`},
		&target:        {`""`, `"ffff"`, `"` + strings.Repeat("f", 65) + `"`, `"` + strings.Repeat("f", 68) + `"`, `"` + strings.Repeat("g", 64) + `"`},
		&tree:          {`3`, `{"arity":0}`, `{"levels":32}`, `{"level":4}`, `{"arity":"2"}`},
		&bands:         {`[8,1]`, `{"edges":[]}`, `{"edges":[1]}`, `{"edges":[1,8]}`, `{"edges":[1,-1]}`, `{"edge":[8,1]}`, `{"edges":[1` + strings.Repeat(",1", 33) + `]}`},
		new(hbs.Tx):    {`""`, `"zz"`, `"00"`, `{"id":1}`},
		new(hbs.Proof): {`""`, `"0"`, `7`},
	} {
		before := reflect.ValueOf(into).Elem().Interface()
		for _, text := range texts {
			require.Error(t, json.Unmarshal([]byte(text), into), "%s as a %T", text, into)
			require.Equal(t, before, reflect.ValueOf(into).Elem().Interface())
		}
	}
}
