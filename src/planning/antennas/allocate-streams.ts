import { sharesPerWidth, widthOf } from '../../model/rules.js';
import { mapped } from '../../model/vectors.js';
import { Block } from '../../solver/blocks/block.js';
import { Worth as BlockWorth } from '../../solver/blocks/worth.js';
import { integersOf } from '../../solver/scratch.js';
import type { Allocation } from '../allocate/allocate.js';
import { deficitsOf } from '../allocate/deficits.js';
import { ratesOf } from '../allocate/rates.js';
import { placeRetransmissions } from '../allocate/retransmissions.js';
import { Sharing } from '../allocate/sharing.js';
import type { Observation } from '../observation.js';
import { boundsOf } from '../slices.js';
import type { Worth } from '../worth.js';
import { Retransmitters } from './retransmitters.js';
import { searchStreams } from './search-streams.js';
import { learnSpace, type Space } from './space.js';
import { type Group, StreamBand } from './stream-band.js';

/** As it is answered. Its power is in the caller's unit. */
export interface Stream {
  row: number;
  power: number;
  precoder?: [number, number][];
}

const NO_VALUATION = { value: () => 0, slope: () => 0 };
/** A precoder is worked out in single precision, so more digits would only lengthen the answer. */
const rounded = (part: number): number => Math.round(part * 1e8) / 1e8 + 0;

function answerOf(band: StreamBand, group: Group, powerPerShare: number, withPrecoders: boolean): Stream[] {
  const streams: Stream[] = mapped(group.streams, ({ row, power }) => ({ row, power: power * powerPerShare }));
  if (withPrecoders)
    for (const [i, precoder] of band.precodersOf(group).entries())
      streams[i].precoder = precoder.map(([re, im]) => [rounded(re), rounded(im)]);
  return streams;
}

/** The third step of a slot in a cell with `mimo`: the same claims and rules, with streams in place of owners. */
export function allocateStreams(observation: Observation, space: Space, worth: Worth): Allocation {
  const { rules, phones, subcarrierCount, config } = observation;
  const band = new StreamBand(space, rules.link.maxNats);
  const retransmitters = new Retransmitters(space, band, rules.link.maxNats);
  const placed = placeRetransmissions(observation, retransmitters);
  const { valuation = NO_VALUATION, tolls } = worth;
  const claims = {
    valuation,
    deficits: deficitsOf(observation, worth),
    bounds: boundsOf(observation, tolls !== undefined),
    tolls,
  };
  // They take grants and set the beam, but leave their subcarriers open.
  const sharing = new Sharing(
    observation,
    claims,
    placed.map((block) => ({ ...block, subcarriers: [] })),
  );
  const { slot } = sharing;
  const loneNats = new Block(slot, rules, phones).shareNats;
  const phoneOf = integersOf(space.rows.length, -1);
  for (let p = 0; p < phones.length; p++) if (slot.backlogNats[p] > 0) phoneOf[phones[p].row] = p;
  const blockWorth = new BlockWorth(slot, sharing.goal(false), loneNats);
  const problem = { observation, space, band, retransmitters, slot, worth: blockWorth, loneNats, phoneOf };
  const { groups, carried, shares } = searchStreams(problem);

  for (let p = 0; p < phones.length; p++) slot.carriedNats[p] = carried[p].nats;
  const { nats, sliceCounts } = sharing.shareOut(worth.served, shares);
  const sharesAt = (n: number): number => (rules.isEven ? sharesPerWidth(rules) * widthOf(rules, n) : 1);
  const powers = mapped(groups, ({ power }, n) => power * sharesAt(n));
  const powerPerShare = config.powerBudget / subcarrierCount;
  const grants = carried.map(({ layers, prbs, mcs, bits }, phone) => ({
    phone,
    layers,
    prbs,
    mcs,
    bits,
    marginDb: 0,
    deviationDb: 0,
  }));
  const { records, idleShare } = learnSpace(observation, space, groups);
  return {
    owners: mapped(groups, ({ streams }) => (streams.length > 0 ? phoneOf[streams[0].row] : -1)),
    powers,
    ratesKbps: ratesOf(observation, nats),
    grants: grants.filter(({ bits }) => bits > 0),
    retransmissions: placed.map((block) => ({
      ...block,
      powers: block.subcarriers.map((n) => powers[n] * powerPerShare),
    })),
    sliceCounts,
    idleShare,
    streams: mapped(groups, (group, n) =>
      answerOf(band, group, sharesAt(n) * powerPerShare, config.mimo?.precoders ?? false),
    ),
    spaces: records,
  };
}
