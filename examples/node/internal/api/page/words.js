// Puts amounts, times and counts into words.

const satoshisPerCoin = 1e8;
const compact = new Intl.NumberFormat("en", { notation: "compact", compactDisplay: "long", maximumSignificantDigits: 3 });
const list = new Intl.ListFormat("en-GB");

export const number = (n) => n.toLocaleString("en");
export const roughly = (n) => (n < 1e6 ? number(Number(n.toPrecision(3))) : compact.format(n));
export const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;
export const joined = (names) => list.format(names);
export const short = (id) => `${id.slice(0, 8)}…`;
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

// The node's errors begin with the names of packages, which mean nothing to a visitor.
export const sentence = (error) => `${capital(error.message.replace(/\b(account|address|chain|hbs|ledger|mempool|peer|wallet): /g, ""))}.`;

export function amount(satoshis) {
  const fraction = String(satoshis % satoshisPerCoin).padStart(8, "0").replace(/0+$/, "");
  return `${number(Math.floor(satoshis / satoshisPerCoin))}${fraction && `.${fraction}`} ${satoshis === satoshisPerCoin ? "coin" : "coins"}`;
}

// It reads what a person has typed without a float, which could be a satoshi off. Nothing is zero.
export function satoshis(text) {
  const [, whole, fraction = ""] = text.trim().match(/^(\d{0,8})(?:\.(\d{1,8}))?$/) ?? [];
  if (whole === undefined) throw new Error("write the amount in coins, with a point and at most 8 decimals, such as 0.25");
  return Number(whole + fraction.padEnd(8, "0"));
}

export const clock = (milliseconds) => new Date(milliseconds).toLocaleTimeString("en-GB");
export const moment = (milliseconds) => new Date(milliseconds).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "medium" });

// A time of today needs no date.
export function when(milliseconds) {
  const date = new Date(milliseconds);
  return date.toDateString() === new Date().toDateString() ? clock(date) : date.toLocaleDateString("en-GB", { dateStyle: "medium" });
}

export function duration(seconds) {
  const [size, unit] = [[86400, "day"], [3600, "hour"], [60, "minute"]].find(([size]) => seconds >= 2 * size) ?? [1, "second"];
  return count(Math.floor(seconds / size), unit);
}
