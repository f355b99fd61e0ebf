package sha256x

import "math/bits"

// hits has, for each version, a bit for each lane whose hash is within the limit.
type hits [MaxVersions]uint64

// Scan hashes count nonces from start on, with every version of the job. It calls
// yield for each hash within the job's limit, in order of nonce and then of
// version index, until yield returns false. The range must not pass 2^32.
func (k Kernel) Scan(job *Job, start uint32, count int, yield func(nonce uint32, version int) bool) {
	lanes, burst := traits[k].lanes, k.Burst(job)
	var found hits
	for done := 0; done < count; {
		steps := (min(count-done, burst) + lanes - 1) / lanes
		clean := k.scan(job, &found, start+uint32(done), steps)
		done += clean * lanes
		if clean == steps {
			continue
		}
		var lanesHit uint64
		for _, mask := range found[:job.versions] {
			lanesHit |= mask
		}
		for ; lanesHit != 0; lanesHit &= lanesHit - 1 {
			lane := bits.TrailingZeros64(lanesHit)
			if done+lane >= count {
				return
			}
			for version, mask := range found[:job.versions] {
				if mask>>lane&1 != 0 && !yield(start+uint32(done+lane), version) {
					return
				}
			}
		}
		done += lanes
	}
}

// scanPortable is the model of every kernel's scan. A step hashes one nonce in
// each lane, with every version. The scan stops after the first step with a hit,
// which it leaves in found, and returns the number of steps before that one.
func scanPortable(job *Job, found *hits, nonce uint32, steps int) (clean int) {
	var first, second schedule
	copy(first[:], job.fixed[:16])
	copy(second[:], secondFixed[:16])
	for ; clean < steps; clean++ {
		first[nonceWord] = bits.ReverseBytes32(nonce + uint32(clean))
		first.expand()
		hit := false
		for version := range job.versions {
			o := &job.origins[version]
			digest := (*state)(second[:8])
			digest.resume(&o.entry, &first, nonceWord)
			digest.add(&o.midstate)

			second.expand()
			var s state
			s.resume(&secondEntry, &second, 0)
			found[version] = 0
			if bits.ReverseBytes32(s[4]+initial[7]) <= job.limit {
				found[version], hit = 1, true
			}
		}
		if hit {
			break
		}
	}
	return clean
}

// resume sets s to the state 60 rounds after round t. entry is the state after
// round t with a zero word: a round's word is only added to the new a and e.
func (s *state) resume(entry *state, w *schedule, t int) {
	*s = *entry
	s[0] += w[t]
	s[4] += w[t]
	s.rounds(w, t+1, t+61)
}
