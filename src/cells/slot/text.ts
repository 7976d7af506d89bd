import { asciiJson } from '../../json/ascii-json.js';
import type { SlotAnswer } from '../requests.js';

const NUMBER_LISTS = new Set<keyof SlotAnswer | keyof NonNullable<SlotAnswer['prices']>>([
  'owners',
  'powers',
  'ratesKbps',
  'accumulatedRatesKbps',
  'utilities',
  'targetRatesKbps',
  'markProbabilities',
  'retransmitted',
  'priorities',
  'rate',
  'userPower',
]);

/** An answer as JSON, in ASCII. */
export function textOf(answer: SlotAnswer): string {
  return asciiJson(answer, NUMBER_LISTS);
}
