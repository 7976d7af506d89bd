import { expect } from 'vitest';
import { sum, times, utilityOf } from './physics.js';

const heldBy = (owners, k) => owners.flatMap((owner, n) => (owner === k ? [n] : []));
export const budgetOf = (config, user) => user?.powerBudget ?? config.powerBudget ?? 1;

/** What an assignment carries, written from the rules' definitions. */
export function carriedKbps({ owners, powers }, gains, config) {
  return gains.map((row, k) => {
    const each = heldBy(owners, k).map((n) => 200 * Math.log2(1 + powers[n] * row[n]));
    return config.blockRate === 'worst' && each.length > 0 ? each.length * Math.min(...each) : sum(each);
  });
}

export function brokenRule(owners, { contiguous, maxUsersPerSlot = Infinity }) {
  const blocks = [...new Set(owners)].filter((k) => k >= 0).map((k) => heldBy(owners, k));
  if (blocks.length > maxUsersPerSlot) return 'maxUsersPerSlot';
  return contiguous && blocks.some((held) => held.at(-1) - held[0] >= held.length) ? 'contiguous' : undefined;
}

export function equalPowers(owners, config, users) {
  const isUplink = config.direction === 'uplink';
  return owners.map((k) =>
    k < 0 ? 0 : budgetOf(config, users?.[k]) / (isUplink ? heldBy(owners, k).length : owners.length),
  );
}

export function expectSendable(answer, { gains, users, config }, label) {
  const { owners, powers, ratesKbps } = answer;
  const fail = (what) => expect.fail(`${label}: ${what} in ${JSON.stringify({ owners, powers, ratesKbps })}`);
  if (brokenRule(owners, config)) fail(brokenRule(owners, config));
  const spent = gains.map((_, k) => sum(heldBy(owners, k).map((n) => powers[n])));
  const loads = config.direction === 'uplink' ? spent : [sum(powers)];
  if (!loads.every((power, k) => power <= budgetOf(config, users?.[k]) * (1 + 1e-9))) fail('a budget is broken');
  const equal = equalPowers(owners, config, users);
  owners.forEach((k, n) => {
    if (k < 0 ? powers[n] !== 0 : !(powers[n] > 0 && gains[k][n] > 0)) fail(`subcarrier ${n} is misused`);
    if (config.powerMode === 'equal' && Math.abs(powers[n] - equal[n]) > 1e-9 * equal[n]) fail('power is not equal');
  });
  carriedKbps(answer, gains, config).forEach((kbps, k) => {
    const { frames, backlogBits = frames ? sum(frames.map(([bits]) => bits)) : Infinity } = users?.[k] ?? {};
    const expected = config.nr
      ? Math.min(backlogBits, answer.grants.find(({ row }) => row === k)?.bits ?? 0)
      : Math.min(backlogBits, kbps);
    if (!(Math.abs(ratesKbps[k] - expected) <= 1e-7 * expected)) fail(`row ${k} gets ${expected}`);
  });
}

/** Each user's powers, by bisection on its own water level. */
function ownWaterFilling(owners, gains, config) {
  const powers = owners.map(() => 0);
  gains.forEach((row, k) => {
    const held = heldBy(owners, k);
    let [low, high] = [0, 1e6];
    for (let i = 0; i < 50; i++) {
      const level = (low + high) / 2;
      for (const n of held) powers[n] = Math.max(0, level - 1 / row[n]);
      if (sum(held.map((n) => powers[n])) > config.powerBudget) high = level;
      else low = level;
    }
  });
  return powers;
}

/** The rates of every assignment of one slot that the rules allow: under equal power, or in the uplink. */
export function allowedRates(gains, config) {
  const [options, count] = [gains.length + 1, gains[0].length];
  return times(options ** count, (code) => times(count, (n) => (Math.floor(code / options ** n) % options) - 1))
    .filter((owners) => !brokenRule(owners, config))
    .map((owners) => {
      const powers =
        config.powerMode === 'equal' ? equalPowers(owners, config) : ownWaterFilling(owners, gains, config);
      return carriedKbps({ owners, powers }, gains, config);
    });
}

export const totalUtility = (config, ratesKbps) => sum(ratesKbps.map((kbps) => utilityOf(config.utility, kbps)));
