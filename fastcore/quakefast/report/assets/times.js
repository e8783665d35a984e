// Times as people type them. They are in UTC unless they have an offset.

const MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split(" ");
const TIME_HINT = "Write a time like 2019-12-24 19:03:52, or 19:03 for the day in view.";

/** Return the first and last millisecond that the text names, or else why it cannot be read. */
function readTime(typed, dayMs) {
  let text = typed.trim().toLowerCase().replace(/\s*(z|utc|gmt)$/, ""), offsetMs = 0;
  const zone = text.match(/^(.*\d:\d\d(?:[.,]\d+)?)\s*(?:utc|gmt)?([+-])(\d\d?):?(\d\d)?$/);
  if (zone) [text, offsetMs] = [zone[1], Number(`${zone[2]}1`) * (zone[3] * 60 + Number(zone[4] ?? 0)) * 6e4];
  text = text.replace(/^(\d{4})(\d\d)(\d\d)[t _]?(?:(\d\d):?(\d\d)?:?(\d\d)?)?/, (_, y, m, d, ...time) =>
    `${y}-${m}-${d} ${time.slice(0, 3).filter(Boolean).join(":")}`).trim();
  const [, date, ...parts] =
    text.match(/^(?:(.*?)[t _,:-]+)??(\d\d?):(\d\d?)(?::(\d\d?)(?:[.,](\d+))?)?$/) ??
    text.match(/^(\d{4}\D\d\d?\D\d\d?)[t _]+(\d\d?)(?:[-.]?(\d\d)(?:[-.]?(\d\d)(?:[.,](\d+))?)?)?$/) ?? [text, text];
  const [hour = 0, minute = 0, second = 0, fraction = "0"] = parts, given = parts.filter((part) => part !== undefined).length;
  const readings = date === undefined ? [Math.floor(dayMs / 864e5) * 864e5] : readDays(date.trim());
  const inRecord = readings.filter((ms) => ms + 864e5 > RECORD[0] && ms < RECORD[1]);
  const days = inRecord.length ? inRecord : readings;
  if (!days.length || hour > 23 || minute > 59 || second > 60) return { why: TIME_HINT };
  if (days.length > 1) return { why: `That could be ${days.map((ms) => clock(ms, 10)).join(" or ")}. Write the year first.` };
  const first = days[0] + 1000 * (hour * 3600 + minute * 60 + Number(second) + Number(`0.${fraction}`)) - offsetMs;
  return { first, last: first + [864e5, 36e5, 6e4, 1e3, 1][given] };
}

function readDays(text) {
  const day = (year, month, date) => {
    const ms = Date.UTC(year, month - 1, date), made = new Date(ms);
    return made.getUTCMonth() === month - 1 && made.getUTCDate() === Number(date) ? [ms] : [];
  };
  const numbers = text.match(/\d+/g) ?? [], month = 1 + MONTHS.findIndex((name) => text.includes(name));
  const [a, b, c] = numbers, isYear = (digits) => digits?.length === 4;
  if (month) return numbers.length !== 2 ? [] : isYear(a) ? day(a, month, b) : isYear(b) ? day(b, month, a) : [];
  if (/[a-z]/.test(text)) return [];
  if (numbers.length === 2 && isYear(a) && b.length === 3 && b >= 1 && b <= 366) return [Date.UTC(a, 0, b)];
  if (numbers.length !== 3) return [];
  return isYear(a) ? day(a, b, c) : isYear(c) ? [...new Set([...day(c, b, a), ...day(c, a, b)])] : [];
}
