package routing

// maxSpares is how many silent peers a node replaces for one message before it
// leaves the matter to the origin's retry.
const maxSpares = 8

// A forward is this node's duty to pass on one attempt of a message.
type forward[ID comparable] struct {
	message   Message[ID] // as it came; Hops is 0 at the origin
	reach     reach
	tried     []ID
	stale     []ID
	spares    int
	abandoned bool // the origin has finished or begun another attempt
}

// A hop is one copy of a forward whose receipt has not come.
type hop[ID comparable] struct {
	*forward[ID]
	to ID
}

func (r *Router[ID]) receiveData(from ID, m *Message[ID]) {
	// A duplicate gets a receipt too: its path merges into the earlier one.
	r.emit(Message[ID]{Kind: Receipt, To: from, Serial: m.Serial})
	sighting := sightingOf(m)
	if !r.seen.add(sighting) {
		return
	}
	if r.tree.OnBranch(r.self.Hold, m.Shard) {
		// Each attempt is acknowledged, since the last ack may have been lost.
		r.emit(Message[ID]{Kind: Ack, To: m.Origin, Ticket: m.Ticket, Shard: r.self.Hold})
		if sighting.attempt = 0; r.seen.add(sighting) {
			r.out.Deliveries = append(r.out.Deliveries, Delivery[ID]{m.Origin, m.Ticket, m.Shard, m.Hops, m.Payload})
		}
		if m.Acks == 1 {
			return
		}
	}
	if m.Hops < r.maxHops() {
		r.relay(&forward[ID]{message: *m, reach: closerPeers, tried: []ID{m.Origin}, spares: maxSpares})
	}
}

// relay passes f to one closer peer. If there is none the path ends here, and
// f goes to as many holders as are still wanted.
func (r *Router[ID]) relay(f *forward[ID]) {
	if f.spares >= 0 && r.pass(f, 1) {
		return
	}
	wanted := f.message.Acks
	if r.tree.OnBranch(r.self.Hold, f.message.Shard) {
		wanted--
	}
	f.reach, f.spares = holderPeers, maxSpares+wanted
	f.message.Acks = 1 // so that they pass it no further
	r.pass(f, wanted)
}

// pass sends copies of f to up to n new peers and reports whether it found any.
func (r *Router[ID]) pass(f *forward[ID], n int) bool {
	chosen := r.table.choose(query[ID]{f.message.Shard, f.reach, f.tried, f.stale}, n, r.random)
	for _, peer := range chosen {
		r.serial++
		m := f.message
		m.To, m.Serial, m.Hops = peer.ID, r.serial, m.Hops+1
		r.emit(m)
		f.tried = append(f.tried, peer.ID)

		// A relay that is out of memory still forwards, but cannot fail over.
		if f.reach == anyPeer || r.relayedBytes < int64(r.config.PendingBytes) {
			*r.account(f) += m.charge()
			r.hops.push(m.Serial, hop[ID]{f, peer.ID}, r.now.Add(r.config.HopTimeout))
		}
	}
	return len(chosen) > 0
}

func (r *Router[ID]) receiveReceipt(from ID, serial uint64) {
	if h, ok := r.hops.get(serial); ok && h.to == from {
		r.release(serial, h)
	}
}

// failOver gives up on a hop and sends its copy to the next best peer.
func (r *Router[ID]) failOver(serial uint64, h hop[ID]) {
	r.release(serial, h)
	if r.table.missed(h.to) {
		r.out.Dead = append(r.out.Dead, h.to)
	}
	h.spares--
	if h.reach == closerPeers {
		r.relay(h.forward)
	} else if h.spares >= 0 && !h.abandoned {
		r.pass(h.forward, 1)
	}
}

func (r *Router[ID]) release(serial uint64, h hop[ID]) {
	r.hops.remove(serial)
	*r.account(h.forward) -= h.message.charge()
}

func (r *Router[ID]) account(f *forward[ID]) *int64 {
	if f.reach == anyPeer {
		return &r.ownBytes
	}
	return &r.relayedBytes
}
