import type { FlowEntry, RadioConfig, UserSpec } from '../../model/config.js';
import { MAX_FLOWS } from '../../model/users.js';
import { mapped, sum } from '../../model/vectors.js';
import { copyUserMemory, NEWCOMER, type UserMemory } from '../../planning/memory/memory.js';

/** A request's flows, phone by phone. A user that lists none is its own one flow. */
export interface Flows {
  specs: readonly UserSpec[] | undefined;
  /** With S_{t−1} in place. They are only read. */
  pasts: readonly UserMemory[];
  /** Each flow's row. Undefined when every row is one flow. */
  rows: readonly number[] | undefined;
}

/** A phone with an empty list still has a channel, and may have a block to repeat. */
const NO_FLOWS: FlowEntry[] = [{ id: '', backlogBits: 0 }];

const entriesOf = (flows: FlowEntry[]): FlowEntry[] => (flows.length > 0 ? flows : NO_FLOWS);

function specOf(phone: UserSpec, flow: FlowEntry): UserSpec {
  const { weight, utility, slice, delayBudgetMs, powerBudget } = phone;
  if ((weight ?? utility ?? slice ?? delayBudgetMs ?? powerBudget) === undefined) return flow;
  return {
    ...flow,
    weight: flow.weight ?? weight,
    utility: flow.utility ?? utility,
    slice: flow.slice ?? slice,
    delayBudgetMs: flow.delayBudgetMs ?? delayBudgetMs,
    powerBudget,
  };
}

/** Flows usually keep their order, so its own place is looked at first. */
function pastOf({ flows: kept }: UserMemory, id: string, i: number): UserMemory {
  if (!kept) return NEWCOMER;
  if (i < kept.length && kept[i].id === id) return kept[i].past;
  return kept.find((flow) => flow.id === id)?.past ?? NEWCOMER;
}

/**
 * A caller's S for a flow replaces the cell's. Its S for the whole row is shared among the other flows, in proportion to
 * what they had.
 */
function corrected(phone: UserMemory, flows: readonly FlowEntry[], pasts: readonly UserMemory[]): UserMemory[] {
  const isUnstated = (i: number): boolean => flows[i].accumulatedKbps === undefined;
  const unstated = pasts.filter((_, i) => isUnstated(i)).map((past) => past.accumulatedKbps);
  const total = sum(unstated);
  const rest = Math.max(0, phone.accumulatedKbps - sum(flows.map((flow) => flow.accumulatedKbps ?? 0)));
  const isCorrected = phone.accumulatedKbps !== phone.grantedKbps;
  return pasts.map((past, i) => {
    const share = total > 0 ? past.accumulatedKbps / total : 1 / unstated.length;
    const kbps = flows[i].accumulatedKbps ?? (isCorrected ? share * rest : past.accumulatedKbps);
    return kbps === past.accumulatedKbps ? past : Object.assign(copyUserMemory(past), { accumulatedKbps: kbps });
  });
}

export function flowsOf(users: readonly UserSpec[] | undefined, phones: readonly UserMemory[]): Flows {
  if (!users?.some(({ flows }) => flows)) return { specs: users, pasts: phones, rows: undefined };
  const specs: UserSpec[] = [];
  const pasts: UserMemory[] = [];
  const rows: number[] = [];
  for (let row = 0; row < users.length; row++) {
    const user = users[row];
    const phone = phones[row];
    if (user.flows) {
      const flows = entriesOf(user.flows);
      let isCorrected = phone.accumulatedKbps !== phone.grantedKbps;
      for (let i = 0; i < flows.length; i++) {
        specs.push(specOf(user, flows[i]));
        pasts.push(pastOf(phone, String(flows[i].id), i));
        isCorrected ||= flows[i].accumulatedKbps !== undefined;
      }
      if (isCorrected) pasts.push(...corrected(phone, flows, pasts.splice(rows.length)));
    } else {
      specs.push(user);
      pasts.push(phone);
    }
    while (rows.length < specs.length) rows.push(row);
  }
  return { specs, pasts, rows };
}

/** Each row's memory, from its flows' after a slot. A flow that a request leaves out is kept while there is room. */
export function phonesAfter(
  users: readonly UserSpec[],
  phones: readonly UserMemory[],
  pasts: readonly UserMemory[],
): UserMemory[] {
  let first = 0;
  return mapped(users, ({ flows }, row) => {
    if (!flows) return pasts[first++];
    const phone = copyUserMemory(phones[row]);
    const kept = phone.flows ?? [];
    const present = flows.map(({ id }, i) => ({ id: String(id), past: pasts[first + i] }));
    first += entriesOf(flows).length;
    let kbps = 0;
    for (let i = 0; i < present.length; i++) kbps += present[i].past.accumulatedKbps;
    for (let i = 0; i < kept.length && present.length < MAX_FLOWS; i++) {
      const { id } = kept[i];
      if (id !== present[i]?.id && !present.some((flow) => flow.id === id)) present.push(kept[i]);
    }
    phone.flows = present;
    phone.accumulatedKbps = phone.grantedKbps = kbps;
    phone.averageRateKbps = Math.max(0, phone.averageRateKbps);
    return phone;
  });
}

export interface FlowAnswer {
  id: string | number;
  bits: number;
  accumulatedKbps: number;
  utility: number;
  served?: boolean;
  targetKbps?: number;
  markProbability?: number;
  guaranteeMet?: boolean;
}

/** The fields of an answer that have a value for each flow, or for each row. */
export interface Figures {
  ratesKbps: number[];
  accumulatedRatesKbps: number[];
  utilities: number[];
  served?: boolean[];
  targetRatesKbps?: number[];
  markProbabilities?: number[];
  guaranteesMet?: boolean[];
  ratePrices?: number[];
  powerPrices?: number[];
  flows?: FlowAnswer[][];
}

const add = (a: number, b: number): number => a + b;

function foldedByRow<T>(rows: readonly number[], values: readonly T[], join: (a: T, b: T) => T): T[] {
  const list: T[] = [];
  for (let i = 0; i < rows.length; i++)
    list[rows[i]] = rows[i] < list.length ? join(list[rows[i]], values[i]) : values[i];
  return list;
}

/** A row's rate, S, utility and target are the sums of its flows'. It is served if any is, and met if all are. */
export function figuresByRow(
  users: readonly UserSpec[],
  rows: readonly number[],
  figures: Figures,
  { slotDurationMs }: RadioConfig,
): Figures {
  const { ratesKbps, accumulatedRatesKbps, utilities, served, targetRatesKbps, markProbabilities, guaranteesMet } =
    figures;
  const answerOf = (id: FlowAnswer['id'], i: number): FlowAnswer => ({
    id,
    // To a millionth, so that a whole number of bits is one.
    bits: Math.round(1e6 * ratesKbps[i] * slotDurationMs) / 1e6,
    accumulatedKbps: accumulatedRatesKbps[i],
    utility: utilities[i],
    served: served?.[i],
    targetKbps: targetRatesKbps?.[i],
    markProbability: markProbabilities?.[i],
    guaranteeMet: guaranteesMet?.[i],
  });
  let first = 0;
  const flows = mapped(users, (user) => {
    const answers = user.flows?.map(({ id }, i) => answerOf(id, first + i)) ?? [];
    first += Math.max(1, answers.length);
    return answers;
  });
  const greatest = (values: number[] | undefined): number[] | undefined =>
    values && foldedByRow(rows, values, Math.max);
  return {
    ratesKbps: foldedByRow(rows, ratesKbps, add),
    accumulatedRatesKbps: foldedByRow(rows, accumulatedRatesKbps, add),
    utilities: foldedByRow(rows, utilities, add),
    served: served && foldedByRow(rows, served, (a, b) => a || b),
    targetRatesKbps: targetRatesKbps && foldedByRow(rows, targetRatesKbps, add),
    markProbabilities: greatest(markProbabilities),
    guaranteesMet: guaranteesMet && foldedByRow(rows, guaranteesMet, (a, b) => a && b),
    ratePrices: greatest(figures.ratePrices),
    powerPrices: greatest(figures.powerPrices),
    flows,
  };
}
