package p2p

import (
	"context"
	"crypto/sha256"
	"fmt"
	"runtime"
	"strings"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
	"github.com/hbslib/go-hbs/hbs/chain"
	engine "github.com/hbslib/go-hbs/hbs/peer"
	"github.com/hbslib/go-hbs/shard"
)

// Each shard has a topic for the nodes that hold it, with its blocks and
// transactions, and one for those that only follow it, with its headers.
type topic struct {
	shard   shard.Position
	headers bool
}

func (n *Network) topicName(t topic) string {
	kind := "shard"
	if t.headers {
		kind = "headers"
	}
	return fmt.Sprintf("%s/%s/%v", Prefix(n.config.Rules), kind, t.shard)
}

// Reach has the node take part in so many levels of a growing tree. It does not wait.
func (n *Network) Reach(levels int) {
	if int64(levels) > n.levels.Load() {
		n.levels.Store(int64(levels))
		n.move()
	}
}

// Narrow has it take part in the shards of a narrower scope alone. It does not wait.
func (n *Network) Narrow(scope chain.Scope) {
	if scope != n.scope() {
		n.held.Store(&scope)
		n.move()
	}
}

func (n *Network) move() {
	select {
	case n.moved <- struct{}{}:
	default:
	}
	n.wakeDiscovery()
}

func (n *Network) scope() chain.Scope { return *n.held.Load() }

func (n *Network) shards() []shard.Position {
	return testnet.Shards(n.config.Rules, int(n.levels.Load()), n.scope())
}

// A topicFilter keeps the subscriptions of peers to the topics that the node has. They are
// told only once, so it also keeps those of some levels that the node has yet to reach.
type topicFilter struct{ *Network }

func (f topicFilter) CanSubscribe(name string) bool {
	const ahead = 12
	var t topic
	kind, position, _ := strings.Cut(strings.TrimPrefix(name, Prefix(f.config.Rules)+"/"), "/")
	_, err := fmt.Sscanf(position, "%d/%d", &t.shard.Level, &t.shard.Index)
	if t.headers = kind == "headers"; err != nil || f.topicName(t) != name || !f.config.Rules.Has(t.shard) {
		return false
	}
	tree, scope := f.config.Rules.Tree(), f.scope()
	return t.shard.Level < max(int(f.levels.Load()), scope.Hold.Level)+ahead && (scope.Holds(tree, t.shard) || (t.headers && scope.Follows(tree, t.shard)))
}

func (f topicFilter) FilterIncomingSubscriptions(_ peer.ID, all []*pb.RPC_SubOpts) ([]*pb.RPC_SubOpts, error) {
	return pubsub.FilterSubscriptions(all, f.CanSubscribe), nil
}

func (n *Network) startGossip() (err error) {
	n.gossip, err = pubsub.NewGossipSub(n.ctx, meteredHost{n.host, n},
		// Work and scripts vouch for an item. Its contents name it, so it
		// travels once however many nodes publish it.
		pubsub.WithMessageSignaturePolicy(pubsub.StrictNoSign), pubsub.WithNoAuthor(), pubsub.WithMessageIdFn(contentID),
		pubsub.WithMaxMessageSize(n.maxItem()),
		pubsub.WithSubscriptionFilter(topicFilter{n}),
		pubsub.WithFloodPublish(true),
		// Each worker runs the scripts of a payment. The engine keeps one that has overtaken its parent.
		pubsub.WithValidateWorkers(runtime.GOMAXPROCS(0)), pubsub.WithValidateQueueSize(512), pubsub.WithPeerOutboundQueueSize(512),
	)
	if err != nil {
		return err
	}
	return n.joinTopics()
}

// joinTopics listens to those of the node's scope at the levels that it has reached, and to no
// others. A holder only publishes a shard's headers.
func (n *Network) joinTopics() error {
	tree, scope := n.config.Rules.Tree(), n.scope()
	wanted := func(t topic) bool { return scope.Follows(tree, t.shard) && t.headers != scope.Holds(tree, t.shard) }
	for t, leave := range n.heard {
		if !wanted(t) {
			leave()
			delete(n.heard, t)
		}
	}
	for _, p := range n.shards() {
		for _, t := range []topic{{p, true}, {p, false}} {
			var err error
			if n.topics[t] == nil && (wanted(t) || scope.Holds(tree, p)) {
				n.topics[t], err = n.gossip.Join(n.topicName(t))
			}
			if err == nil && n.heard[t] == nil && wanted(t) {
				err = n.listen(t)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (n *Network) listen(t topic) error {
	if err := n.gossip.RegisterTopicValidator(n.topicName(t), n.validator(t), pubsub.WithValidatorInline(true)); err != nil {
		return err
	}
	// The validator has consumed the item, so all that is left is to relay it.
	leave, err := n.topics[t].Relay()
	if err == nil {
		n.heard[t] = leave
	}
	return err
}

func contentID(m *pb.Message) string {
	sum := sha256.Sum256(m.Data)
	return m.GetTopic() + string(sum[:])
}

func (n *Network) validator(t topic) pubsub.ValidatorEx {
	return func(_ context.Context, from peer.ID, m *pubsub.Message) pubsub.ValidationResult {
		if from == n.ID() {
			return pubsub.ValidationAccept
		}
		if !n.gate.allows(from) || !n.enter() {
			return pubsub.ValidationIgnore
		}
		defer n.tasks.Done()
		kind := engine.Body
		if t.headers {
			kind = engine.Header
		}
		// What is ignored now can still be published once the engine has accepted it.
		if n.track(from); n.handler.Deliver(from.String(), engine.Message{Kind: kind, Shard: t.shard, Data: m.Data}) {
			return pubsub.ValidationAccept
		}
		return pubsub.ValidationIgnore
	}
}

// maxNews bounds the gossip that waits to be published. Peers fetch what is lost.
const maxNews = 4096

// Publish gossips a message in its shard's topic, without waiting.
func (n *Network) Publish(p engine.Publication) {
	select {
	case n.news <- p.Message:
	default:
	}
}

// publishNews alone uses the topics, once the network has started.
func (n *Network) publishNews() {
	for {
		select {
		case m := <-n.news:
			t := n.topics[topic{m.Shard, m.Kind == engine.Header}]
			if t == nil { // the node has only just caught up with its level
				continue
			}
			if err := t.Publish(n.ctx, m.Data); err != nil && n.ctx.Err() == nil {
				n.config.Log.Warn("cannot publish", "shard", m.Shard.String(), "reason", err.Error())
			}
		case <-n.moved:
			if err := n.joinTopics(); err != nil && n.ctx.Err() == nil {
				n.config.Log.Warn("cannot join the gossip of its shards", "reason", err.Error())
			}
		case <-n.ctx.Done():
			return
		}
	}
}
