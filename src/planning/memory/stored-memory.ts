import { MAX_SLICES } from '../../model/config.js';
import { LOOP } from '../../model/link-adaptation.js';
import {
  amount,
  huge,
  nothing,
  or,
  real,
  record,
  type Stored,
  series,
  signed,
  slotNumber,
  text,
} from '../../model/stored.js';
import { MAX_FLOWS } from '../../model/users.js';
import { type FadingHistory, PROBE_COUNT } from '../../solver/forecast/channel-history.js';
import { ATOM_COUNT } from '../../solver/forecast/gain-law.js';
import type { CellMemory, Efficiency, OwnRecord, SliceAccount, UserMemory } from './memory.js';

type Own = Stored<OwnRecord | undefined>;

const nats = real(0, 1000);
const MAX_COLUMNS = 2 ** 20;

function userWith(own: Own, flows: Stored<UserMemory['flows']>): Stored<UserMemory> {
  return record<UserMemory>({
    meanSnr: huge,
    slotsSeen: amount,
    probes: series(huge, PROBE_COUNT),
    accumulatedKbps: amount,
    grantedKbps: amount,
    owedShare: real(0, 1000),
    owedSlot: slotNumber,
    lateSlot: slotNumber,
    ratePrice: huge,
    openingPrice: huge,
    waterLevel: huge,
    averageRateKbps: real(-1, 1e60),
    utility: amount,
    leftoverKbps: amount,
    arrivalKbps: signed,
    backlogsSeen: amount,
    congestedSlots: amount,
    lastSlot: slotNumber,
    arrivalSlot: slotNumber,
    servedSlot: slotNumber,
    loop: or(LOOP, undefined),
    flows,
    efficiency: or(
      record<Efficiency>({ bandNats: nats, goodNats: nats, presentNats: nats, seenMs: amount }),
      undefined,
    ),
    own,
  });
}

/** `own` writes what the policies keep for themselves. */
export function storedUser(own: Own): Stored<UserMemory> {
  const flow = record({ id: text(128), past: userWith(own, nothing) });
  return userWith(own, or(series(flow, MAX_FLOWS), undefined) as Stored<UserMemory['flows']>);
}

/** All but its users, whom the cell's roster holds. */
export function storedCellMemory(own: Own): Stored<Omit<CellMemory, 'users'>> {
  return record<Omit<CellMemory, 'users'>>({
    fading: record<FadingHistory>({
      slotsSeen: slotNumber,
      shape: series(real(0, 2), ATOM_COUNT),
      variance: amount,
      change: amount,
      probeVariance: amount,
      bandVariance: amount,
    }),
    accounts: series(record<SliceAccount>({ name: text(64), room: signed, debt: signed, owed: signed }), MAX_SLICES),
    accountedSlot: slotNumber,
    lastSlot: slotNumber,
    patches: amount,
    powerShares: or(series(real(0, MAX_COLUMNS), MAX_COLUMNS), undefined),
    own,
  });
}
