import { range, sortFalling } from '../../model/vectors.js';
import { sliceOf } from '../../solver/blocks/problem.js';
import { poured } from './pour.js';
import { type Outcome, outcomeOf, type Problem, worthOf } from './problem.js';
import { without } from './stream-band.js';
import { sweep } from './sweep.js';

/** Of the beams that look the best, this many are played out. */
const TRIED_BEAMS = 3;

/** These phones, the worthiest first, but with the worthiest of each slice that is owed a minimum before all. */
function ranked({ worth: { goal } }: Problem, phones: readonly number[], worths: readonly number[]): number[] {
  const order = sortFalling([...phones], Float64Array.from(worths), 0);
  const owed = new Set(range(goal.quotas?.least.length ?? 0).filter((slice) => (goal.quotas?.least[slice] ?? 0) > 0));
  return [...new Set([...order.filter((p) => owed.delete(sliceOf(goal, p))), ...order])];
}

/** The sets of phones that may be served together, one for each beam that is worth a trial. */
function beamsOf(problem: Problem, wanting: readonly number[]): number[][] {
  const { observation, space, worth } = problem;
  const { phones } = observation;
  if (wanting.every((p) => phones[p].beam < 0)) return [[...wanting]];
  const worths = phones.map(({ row }, p) => worthOf(problem, p, space.prospects[row].streamScale * worth.bandNats[p]));
  const beams = new Map<number, { count: number; total: number }>();
  for (const p of ranked(problem, wanting, worths)) {
    const beam = beams.get(phones[p].beam) ?? { count: 0, total: 0 };
    const isOwed = (worth.goal.quotas?.least[sliceOf(worth.goal, p)] ?? 0) > 0;
    if (beam.count++ < space.mostStreams) beam.total += worths[p] + (isOwed ? worth.quotaPenalty : 0);
    if (phones[p].beam >= 0) beams.set(phones[p].beam, beam);
  }
  const best = [...beams].sort((a, b) => b[1].total - a[1].total).slice(0, TRIED_BEAMS);
  return best.map(([beam]) => wanting.filter((p) => phones[p].beam < 0 || phones[p].beam === beam));
}

/** Takes a layer at a time from the blocks that reach no MCS, which leaves more power to those beside them. */
function decodable(problem: Problem, first: Outcome): Outcome {
  const { observation, band } = problem;
  for (let outcome = first, round = 0; ; round++) {
    const { carried, groups } = outcome;
    const failing = range(carried.length).filter((p) => carried[p].layers > 0 && carried[p].nats === 0);
    if (failing.length === 0) return outcome;
    // The later half, and soon all, so that a large cell takes few rounds.
    const going = failing.slice(round < 8 ? failing.length >> 1 : 0);
    const layers = new Map(going.map((p) => [observation.phones[p].row, carried[p].layers]));
    const fewer = groups.map((group) => {
      let { streams } = group;
      for (const { row } of group.streams) streams = without(streams, row, (layers.get(row) ?? Infinity) - 1);
      if (streams.length === group.streams.length) return group;
      return { ...group, streams: band.precoded(streams, 1), power: Number(streams.length > 0) };
    });
    outcome = outcomeOf(problem, fewer);
  }
}

/** A rank is settled on a phone's first subcarrier, and may then cost more than it gave. So one layer each is tried too. */
function freeOutcome(problem: Problem, phones: readonly number[]): Outcome {
  const layered = outcomeOf(problem, sweep(problem, phones));
  if (phones.length < 2 || layered.carried.every(({ layers }) => layers < 2)) return layered;
  problem.band.allowLayers(1);
  const single = outcomeOf(problem, sweep(problem, phones));
  problem.band.allowLayers(Infinity);
  return single.total > layered.total ? single : layered;
}

/** A first sweep is free of the limit on users and of adjacency. Where it breaks them, it is the plan for a second. */
function outcomeAmong(problem: Problem, phones: readonly number[]): Outcome {
  const { observation, worth } = problem;
  const { isContiguous, grid } = observation.rules;
  let allowed = phones;
  let outcome = freeOutcome(problem, allowed);
  const { maxUsers } = worth.goal;
  const isCrowded = outcome.shares.filter((share) => share > 0).length > maxUsers;
  if (isCrowded || isContiguous) allowed = ranked(problem, phones, outcome.worths).slice(0, maxUsers);
  if (isCrowded) outcome = freeOutcome(problem, allowed);
  if (isContiguous) outcome = outcomeOf(problem, sweep(problem, allowed, outcome));
  return grid ? decodable(problem, outcome) : outcome;
}

/** The streams with the most worth that can be found under the rules. */
export function searchStreams(problem: Problem): Outcome {
  const { observation, slot, worth } = problem;
  const wanting = range(observation.phones.length).filter((p) => slot.backlogNats[p] > 0 && worth.bandNats[p] > 0);
  const outcomes = beamsOf(problem, wanting).map((phones) => outcomeAmong(problem, phones));
  const even = outcomes.reduce((a, b) => (b.total > a.total ? b : a));
  if (observation.rules.isEven) return even;
  const adapted = outcomeOf(problem, poured(problem, even));
  const isWhole = adapted.carried.every(({ nats }, p) => nats > 0 || even.carried[p].nats === 0);
  return isWhole && adapted.total >= even.total - 1e-4 * Math.abs(even.total) ? adapted : even;
}
