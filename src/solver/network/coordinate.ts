import { floats } from '../scratch.js';
import { Site, type SiteSpec, writeNoise } from './site.js';

const ROUNDS = 2;
const BISECTIONS = 24;
/** A neighbour whose users all hear less than this, beside their other noise, is not asked what silence is worth. */
const AUDIBLE = 0.02;

function isAudible({ site, gains }: Site['victims'][number], n: number, power: number): boolean {
  const { userCount, powers, pinned } = site.spec;
  if (powers[n] === 0 || pinned[n]) return false;
  for (let at = n * userCount; at < (n + 1) * userCount; at++)
    if (power * gains[at] > AUDIBLE * site.noise[at]) return true;
  return false;
}

/**
 * Silences a subcarrier, or takes it up again, where all cells gain by that. A neighbour's rate is convex in this
 * power, and may go to another of its users, so no price on small changes would find these.
 */
function switchSubcarriers(site: Site): void {
  const { powers, pinned, snr } = site.spec;
  for (let n = 0; n < powers.length; n++) {
    if (pinned[n]) continue;
    const power = powers[n] || 1;
    const change = powers[n] > 0 ? -power : power;
    let gain = Math.sign(change) * (site.bestWorth(n, power, snr, 0) - site.powerPrice * power);
    for (const victim of site.victims) {
      if (change > 0 && gain <= 0) break;
      if (!isAudible(victim, n, power)) continue;
      const { site: other, gains } = victim;
      const theirs = other.spec.powers[n];
      gain += other.bestWorth(n, theirs, gains, change) - other.bestWorth(n, theirs, gains, 0);
    }
    if (gain > 0) site.setPower(n, change > 0 ? power : 0);
    site.assign(n);
    if (gain > 0) for (const victim of site.victims) victim.site.assign(n);
  }
}

/** What the neighbours' users lose for one more share of power on subcarrier n: Σ w·h·S / (I·(I + S)). */
function tollOf(site: Site, n: number): number {
  let toll = 0;
  for (const { site: other, gains } of site.victims) {
    const k = other.owners[n];
    if (k < 0 || other.needKbps(n, k) < other.kbps[n]) continue;
    const { userCount, snr, powers, kbpsPerNat } = other.spec;
    const at = n * userCount + k;
    const [signal, noise] = [powers[n] * snr[at], other.noise[at]];
    toll += (other.weights[k] * kbpsPerNat[k] * gains[at] * signal) / (noise * (noise + signal));
  }
  return toll;
}

/** The paper's (8), with the toll added to the price of power: p = λ/(μ + toll) − 1/g. It spends the budget at most. */
function fillAgainstTolls(site: Site, work: Float64Array): void {
  const { powers, pinned, snr, userCount, kbpsPerNat, maxNats } = site.spec;
  const count = powers.length;
  let [budget, high] = [count, 0];
  for (let n = 0; n < count; n++) {
    const k = site.owners[n];
    const gain = k < 0 ? 0 : snr[n * userCount + k] / site.noise[n * userCount + k];
    budget -= pinned[n];
    work[4 * n] = k < 0 ? 0 : site.weights[k] * kbpsPerNat[k];
    work[4 * n + 1] = k < 0 ? 1 : tollOf(site, n);
    work[4 * n + 2] = 1 / gain;
    work[4 * n + 3] =
      k < 0 ? 0 : Math.expm1(Math.min(maxNats, Math.max(0, site.needKbps(n, k)) / kbpsPerNat[k])) / gain;
    high = Math.max(high, work[4 * n] * gain);
  }
  const powerAt = (n: number, price: number): number =>
    Math.max(0, Math.min(work[4 * n + 3], work[4 * n] / (price + work[4 * n + 1]) - work[4 * n + 2])) || 0;
  let low = 1e-12 * high;
  for (let step = 0; step < BISECTIONS && high > 1.002 * low; step++) {
    const price = Math.sqrt(low) * Math.sqrt(high);
    let spent = 0;
    for (let n = 0; n < count; n++) spent += powerAt(n, price);
    if (spent > budget) low = price;
    else high = price;
  }
  site.powerPrice = high;
  for (let n = 0; n < count; n++) if (!pinned[n]) site.setPower(n, powerAt(n, high));
}

/**
 * Chooses the powers of linked cells for the sum of their valuations, from the powers that they have. Each cell in turn
 * pays for the rate that its power takes from its neighbours' users. The work grows with the links, times the subcarriers.
 */
export function coordinate(specs: readonly SiteSpec[]): Site[] {
  const sites = specs.map((spec) => new Site(spec));
  const work = floats(4 * specs[0].powers.length);
  const players = sites.filter(({ spec }) => spec.valuation);
  const assignAll = (site: Site): void => {
    for (let n = 0; n < site.owners.length; n++) site.assign(n);
  };
  for (const site of players) {
    const { heard, userCount } = site.spec;
    for (const { from, gains } of heard) sites[from].victims.push({ site, gains });
    writeNoise(heard, (from) => specs[from].powers, userCount, site.noise);
    for (let k = 0; k < userCount; k++) site.reweigh(k);
    assignAll(site);
  }
  for (let round = 0; round < ROUNDS; round++) {
    for (const site of players) {
      if (!site.spec.isEven && round === 0) fillAgainstTolls(site, work);
      switchSubcarriers(site);
      if (site.spec.isEven) continue;
      fillAgainstTolls(site, work);
      assignAll(site);
    }
  }
  for (const site of players) assignAll(site);
  return sites;
}
