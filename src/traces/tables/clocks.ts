import type { Report } from './reports.js';

/** When one user reports. */
export interface Span {
  first: number;
  last: number;
  count: number;
}

export async function spansOf(reports: AsyncIterable<Report>): Promise<Map<string, Span>> {
  const spans = new Map<string, Span>();
  for await (const { user, at } of reports) {
    const span = spans.get(user) ?? { first: at, last: at, count: 1 };
    span.count += Number(at !== span.last);
    span.first = Math.min(span.first, at);
    span.last = Math.max(span.last, at);
    spans.set(user, span);
  }
  return spans;
}

/** A user's last report holds for as long as its others did. After that it has left. */
export function endOf({ first, last, count }: Span, step: number): number {
  return last + Math.max(step, count > 1 ? (last - first) / (count - 1) : 0);
}

/** Whether the spans overlap into one, as those of one recording do. Drives on different days do not. */
export function isOneClock(spans: Iterable<Span>, step: number): boolean {
  const sorted = [...spans].sort((a, b) => a.first - b.first);
  let end = sorted[0].first;
  for (const span of sorted) {
    if (span.first > end) return false;
    end = Math.max(end, endOf(span, step));
  }
  return true;
}

/** Several files' reports, each in order, as one series in order. */
export async function* merged(files: AsyncGenerator<Report>[]): AsyncGenerator<Report> {
  const heads = await Promise.all(files.map(async (file) => (await file.next()).value as Report | undefined));
  for (;;) {
    const at = heads.reduce((least, head) => Math.min(least, head?.at ?? Infinity), Infinity);
    if (at === Infinity) return;
    for (const [i, file] of files.entries())
      for (let head = heads[i]; head?.at === at; head = heads[i]) {
        yield head;
        heads[i] = (await file.next()).value;
      }
  }
}
