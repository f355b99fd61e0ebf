// Names shards, and finds the way between them. The status lists them from the top down.

export const keyOf = (p) => `${p.level}/${p.index}`;
export const same = (p, q) => p.level === q?.level && p.index === q?.index;
export const labelOf = (p) => (p.level < 0 ? "plain chain" : p.level === 0 ? "root" : `shard ${keyOf(p)}`);
export const nameOf = (p) => (p.level > 0 ? labelOf(p) : `the ${labelOf(p)}`);

export function blockName({ shard: p, height }) {
  return p.level > 0 ? `block ${height} of ${labelOf(p)}` : `${p.level < 0 ? "plain" : "root"} block ${height}`;
}

// It is "blocks", "headers" or "nothing".
export const keeps = (status, p) => status.shards.find((s) => same(s.shard, p))?.keeps ?? "nothing";
export const holdsAll = (status) => status.shards.every((s) => s.keeps === "blocks");

export function ancestorOf(status, p, level) {
  const arity = status.shards.filter((s) => s.shard.level === 1).length || 1;
  return { level, index: Math.floor(p.index / arity ** (p.level - level)) };
}

export const contains = (status, top, p) => top.level <= p.level && same(top, ancestorOf(status, p, top.level));
