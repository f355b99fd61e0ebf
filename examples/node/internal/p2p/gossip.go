package p2p

import (
	"context"
	"crypto/sha256"
	"fmt"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/hbslib/go-hbs/examples/node/internal/testnet"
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

func (n *Network) startGossip() error {
	tree, scope := n.config.Rules.Tree(), n.config.Scope
	subscribed := make(map[topic]bool)
	var names []string
	for _, p := range testnet.Shards(n.config.Rules) {
		switch {
		case scope.Holds(tree, p):
			subscribed[topic{p, false}], subscribed[topic{p, true}] = true, false
		case scope.Follows(tree, p):
			subscribed[topic{p, true}] = true
		}
	}
	for t := range subscribed {
		names = append(names, n.topicName(t))
	}
	gossip, err := pubsub.NewGossipSub(n.ctx, meteredHost{n.host, n},
		// Work and scripts vouch for an item. Its contents name it, so it
		// travels once however many nodes publish it.
		pubsub.WithMessageSignaturePolicy(pubsub.StrictNoSign), pubsub.WithNoAuthor(), pubsub.WithMessageIdFn(contentID),
		pubsub.WithMaxMessageSize(MaxItemBytes),
		pubsub.WithSubscriptionFilter(pubsub.NewAllowlistSubscriptionFilter(names...)),
		pubsub.WithFloodPublish(true),
		// One worker keeps parents before their children. The ledger takes one at a time anyway.
		pubsub.WithValidateWorkers(1), pubsub.WithValidateQueueSize(512), pubsub.WithPeerOutboundQueueSize(512),
	)
	if err != nil {
		return err
	}
	for t, subscribe := range subscribed {
		if n.topics[t], err = gossip.Join(n.topicName(t)); err != nil {
			return err
		}
		if !subscribe {
			continue
		}
		if err := gossip.RegisterTopicValidator(n.topicName(t), n.validator(t), pubsub.WithValidatorInline(true)); err != nil {
			return err
		}
		// The validator has consumed the item, so all that is left is to relay it.
		if _, err := n.topics[t].Relay(); err != nil {
			return err
		}
	}
	return nil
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

func (n *Network) publishNews() {
	for {
		select {
		case m := <-n.news:
			if err := n.topics[topic{m.Shard, m.Kind == engine.Header}].Publish(n.ctx, m.Data); err != nil && n.ctx.Err() == nil {
				n.config.Log.Warn("cannot publish", "shard", m.Shard.String(), "reason", err.Error())
			}
		case <-n.ctx.Done():
			return
		}
	}
}
