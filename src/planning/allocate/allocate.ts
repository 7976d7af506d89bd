import type { SpaceRecord } from '../../model/memory.js';
import { numbers } from '../../model/vectors.js';
import type { BlockGrant } from '../../solver/blocks/powers.js';
import { searchBlocks } from '../../solver/blocks/search.js';
import type { Assignment } from '../../solver/rounding/assignment.js';
import { allocateStreams, type Stream } from '../antennas/allocate-streams.js';
import type { Observation } from '../observation.js';
import { boundsOf } from '../slices.js';
import type { Worth } from '../worth.js';
import { placeByPrices } from './by-prices.js';
import { deficitsOf } from './deficits.js';
import { ratesOf } from './rates.js';
import { type PlacedRetransmission, placeRetransmissions } from './retransmissions.js';
import { Sharing } from './sharing.js';

/** What the third step of a slot gives. */
export interface Allocation {
  /** Per subcarrier: the phone whose new data it carries, or −1, and its power in shares of that phone's P/N. */
  owners: ArrayLike<number>;
  powers: ArrayLike<number>;
  /** By bearer. */
  ratesKbps: number[];
  /** With NR. */
  grants: readonly BlockGrant[];
  retransmissions: readonly PlacedRetransmission[];
  /** The subcarriers that each slice has used. */
  sliceCounts: readonly number[];
  /** The share of the band that no data needed, whether or not it then went to make blocks safer. */
  idleShare: number;
  /** Where prices were followed in the downlink: the water level of a price of 1. */
  waterLevel?: number;
  /** With `mimo`: each subcarrier's streams, and what each phone has now shown of its cost in space. */
  streams?: Stream[][];
  spaces?: readonly SpaceRecord[];
}

/** With this many subcarriers for each phone, prices alone split an uplink well. */
const AMPLE_SUBCARRIERS = 6;

/** Whether anything ties a phone's subcarriers to each other, or to another phone's. */
export function needsSearch({ rules, isPlain, accounts }: Observation): boolean {
  return rules.isBinding || !isPlain || accounts !== undefined;
}

/** The allocation of an assignment whose users are plain phones. */
export function plainAllocation(observation: Observation, slot: Assignment, waterLevel?: number): Allocation {
  const { owners, powers, carriedNats } = slot;
  const [ratesKbps, idleShare] = [ratesOf(observation, carriedNats), slot.idleCount() / owners.length];
  return { owners, powers, ratesKbps, grants: [], retransmissions: [], sliceCounts: [], idleShare, waterLevel };
}

function retransmissionsAlone(observation: Observation, retransmissions: PlacedRetransmission[]): Allocation {
  const ratesKbps = numbers(observation.bearers.length);
  return { owners: [], powers: [], ratesKbps, grants: [], retransmissions, sliceCounts: [], idleShare: 1 };
}

/**
 * The third step of a slot, and the one place where subcarriers get owners: under the carrier's rules, the phones', the
 * slices' and the guarantees. With `settled`, those are the owners, and only their rates are worked out.
 */
export function allocate(observation: Observation, worth: Worth, settled?: ArrayLike<number>): Allocation {
  const { rules, phones, subcarrierCount, isUsable } = observation;
  if (observation.space && isUsable) return allocateStreams(observation, observation.space, worth);
  const { valuation, prices } = worth;
  const retransmissions = isUsable ? placeRetransmissions(observation) : [];
  if (!valuation) return retransmissionsAlone(observation, retransmissions);
  const deficits = deficitsOf(observation, worth);
  const isRoughUplink =
    rules.link.ownBudgets &&
    prices?.kind !== 'turns' &&
    !(worth.ratePrices && subcarrierCount >= AMPLE_SUBCARRIERS * phones.length);
  if (prices && !settled && !deficits && !isRoughUplink && !needsSearch(observation)) {
    const { slot, waterLevel } = placeByPrices(observation, prices, valuation);
    return plainAllocation(observation, slot, waterLevel);
  }
  const bounds = boundsOf(observation, worth.tolls !== undefined);
  const sharing = new Sharing(observation, { valuation, deficits, bounds, tolls: worth.tolls }, retransmissions);
  const { slot } = sharing;
  if (settled)
    for (let n = 0; n < subcarrierCount; n++)
      slot.owners[n] = settled[n] >= 0 && slot.snr[n * phones.length + settled[n]] > 0 ? settled[n] : -1;
  const { grants, spareCount } = searchBlocks(slot, rules, sharing.goal(settled !== undefined));
  const { nats, sliceCounts } = sharing.shareOut(worth.served);
  const idleShare = (slot.idleCount() + spareCount - (subcarrierCount - slot.sharedBudget)) / subcarrierCount;
  const { owners, powers } = slot;
  return { owners, powers, ratesKbps: ratesOf(observation, nats), grants, retransmissions, sliceCounts, idleShare };
}
