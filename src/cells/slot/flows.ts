import type { FlowEntry, RadioConfig, UserSpec } from '../../model/config.js';
import { MAX_FLOWS } from '../../model/users.js';
import { sum } from '../../model/vectors.js';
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
  const isBare = [weight, utility, slice, delayBudgetMs, powerBudget].every((value) => value === undefined);
  if (isBare) return flow;
  return {
    ...flow,
    weight: flow.weight ?? weight,
    utility: flow.utility ?? utility,
    slice: flow.slice ?? slice,
    delayBudgetMs: flow.delayBudgetMs ?? delayBudgetMs,
    powerBudget,
  };
}

/**
 * What is remembered of a phone's flows. A caller's S for a flow replaces the cell's. Its S for the whole row is shared
 * among the other flows, in proportion to what they had.
 */
function pastsOf(phone: UserMemory, flows: readonly FlowEntry[]): UserMemory[] {
  const pasts = flows.map(({ id }, i) => {
    const key = String(id);
    return (
      (phone.flows?.[i]?.id === key ? phone.flows[i] : phone.flows?.find((flow) => flow.id === key))?.past ?? NEWCOMER
    );
  });
  let [stated, unstated, unstatedCount] = [0, 0, 0];
  flows.forEach(({ accumulatedKbps }, i) => {
    stated += accumulatedKbps ?? 0;
    if (accumulatedKbps === undefined)
      [unstated, unstatedCount] = [unstated + pasts[i].accumulatedKbps, unstatedCount + 1];
  });
  const rest = Math.max(0, phone.accumulatedKbps - stated);
  const isCorrected = phone.accumulatedKbps !== phone.grantedKbps;
  return pasts.map((past, i) => {
    const share = unstated > 0 ? past.accumulatedKbps / unstated : 1 / unstatedCount;
    const kbps = flows[i].accumulatedKbps ?? (isCorrected ? share * rest : past.accumulatedKbps);
    return kbps === past.accumulatedKbps ? past : Object.assign(copyUserMemory(past), { accumulatedKbps: kbps });
  });
}

export function flowsOf(users: readonly UserSpec[] | undefined, phones: readonly UserMemory[]): Flows {
  if (!users?.some(({ flows }) => flows)) return { specs: users, pasts: phones, rows: undefined };
  const [specs, pasts, rows]: [UserSpec[], UserMemory[], number[]] = [[], [], []];
  users.forEach((user, row) => {
    const flows = user.flows && entriesOf(user.flows);
    specs.push(...(flows?.map((flow) => specOf(user, flow)) ?? [user]));
    pasts.push(...(flows ? pastsOf(phones[row], flows) : [phones[row]]));
    while (rows.length < specs.length) rows.push(row);
  });
  return { specs, pasts, rows };
}

/** Each row's memory, from its flows' after a slot. A flow that a request leaves out is kept while there is room. */
export function phonesAfter(
  users: readonly UserSpec[],
  phones: readonly UserMemory[],
  pasts: readonly UserMemory[],
): UserMemory[] {
  let first = 0;
  return users.map(({ flows }, row) => {
    if (!flows) return pasts[first++];
    const phone = copyUserMemory(phones[row]);
    const present = flows.map(({ id }, i) => ({ id: String(id), past: pasts[first + i] }));
    first += entriesOf(flows).length;
    const absent = phone.flows?.filter(({ id }, i) => id !== present[i]?.id && !present.some((flow) => flow.id === id));
    phone.flows = absent?.length ? [...present, ...absent].slice(0, MAX_FLOWS) : present;
    phone.accumulatedKbps = phone.grantedKbps = sum(present.map(({ past }) => past.accumulatedKbps));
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

/** A row's rate, S, utility and target are the sums of its flows'. It is served if any is, and met if all are. */
export function figuresByRow(
  users: readonly UserSpec[],
  rows: readonly number[],
  figures: Figures,
  { slotDurationMs }: RadioConfig,
): Figures {
  const folded = <T>(values: readonly T[], join: (a: T, b: T) => T): T[] => {
    const list: T[] = [];
    for (let i = 0; i < rows.length; i++)
      list[rows[i]] = rows[i] < list.length ? join(list[rows[i]], values[i]) : values[i];
    return list;
  };
  const add = (a: number, b: number): number => a + b;
  const { ratesKbps, accumulatedRatesKbps, utilities, served, targetRatesKbps, markProbabilities, guaranteesMet } =
    figures;
  const flows = users.map((): FlowAnswer[] => []);
  rows.forEach((row, i) => {
    const id = users[row].flows?.[flows[row].length]?.id;
    if (id === undefined) return;
    flows[row].push({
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
  });
  const greater = (a: number, b: number): number => Math.max(a, b);
  return {
    ratesKbps: folded(ratesKbps, add),
    accumulatedRatesKbps: folded(accumulatedRatesKbps, add),
    utilities: folded(utilities, add),
    served: served && folded(served, (a, b) => a || b),
    targetRatesKbps: targetRatesKbps && folded(targetRatesKbps, add),
    markProbabilities: markProbabilities && folded(markProbabilities, greater),
    guaranteesMet: guaranteesMet && folded(guaranteesMet, (a, b) => a && b),
    ratePrices: figures.ratePrices && folded(figures.ratePrices, greater),
    powerPrices: figures.powerPrices && folded(figures.powerPrices, greater),
    flows,
  };
}
