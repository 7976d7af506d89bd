// A program against the second release's library. It uses all that this release added, and must compile for ever.
import * as slotwise from 'slotwise';

const config = {
  policy: 'm-lwdf',
  delayBudgetMs: 130,
  direction: 'uplink',
  tddPattern: 'DDDSU',
  blockRate: 'worst',
  contiguous: true,
  maxUsersPerSlot: 4,
  slices: { a: { minShare: 0.2, maxShare: 0.5 } },
  nr: { mcsTable: 'qam256', prbsPerSubcarrier: 4, dataResPerPrb: 132, targetBlockErrorRate: 0.1 },
} satisfies slotwise.Config;

const request: slotwise.SlotRequest = {
  policy: 'exp-pf',
  gains: [[1], [2]],
  users: [
    { id: 0, frames: [[8, 1]], delayBudgetMs: 9, followsTarget: true, maxKbps: 9, guaranteedKbps: 1, slice: 'a' },
    { id: 1, backlogBits: 8, headOfLineMs: 1, acks: [true], powerBudget: 2, isNew: true },
  ],
};

const patch: slotwise.ConfigPatch = { nr: { prbsPerSubcarrier: 2 }, slices: { a: null }, tddPattern: null };
const scheduler = new slotwise.Scheduler(config);
const patched: slotwise.CellState = scheduler.patch(patch);
const answer: slotwise.SlotAnswer = scheduler.slot(request);
const grant: slotwise.Grant = { row: 0, prbs: 4, mcs: 9, bits: 24 };

export const read: {
  targets?: number[];
  met?: boolean[];
  grants?: Record<'row' | 'prbs' | 'mcs' | 'bits', number>[];
  userPower?: number[];
  direction?: 'downlink' | 'uplink';
  prbs?: number;
} = {
  targets: answer.targetRatesKbps,
  met: answer.guaranteesMet,
  grants: [...(answer.grants ?? []), grant],
  userPower: answer.prices?.userPower,
  direction: patched.config.direction,
  prbs: patched.config.nr?.dataResPerPrb,
};

export async function remote(client: slotwise.SlotwiseClient): Promise<unknown[]> {
  const batch: slotwise.BatchRequest = { slots: [{ cell: 'a', ...request }] };
  const cell: slotwise.RemoteCell = await client.openCell('a', config);
  await cell.patch(patch);
  const entries: slotwise.BatchSlot[] = [{ cell, ...request }];
  const answers: slotwise.BatchAnswer['slots'] = [];
  return [batch, answers, await client.slots(entries)];
}
