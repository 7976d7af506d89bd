import type { SubgradientOptions } from '../../model/config.js';
import { clamp, sum } from '../../model/vectors.js';
import { floats } from '../scratch.js';
import type { Reply } from './demand.js';
import type { Market } from './market.js';

/** The paper's lower bounds on λ and μ, as shares of their upper bounds. */
const MIN_RATE_PRICE = 1e-4;
const MIN_POWER_PRICE = 1e-12;
/** So small that only exact ties share a subcarrier. */
const HARD = 1e-12;
const MAX_BISECTIONS = 60;
/** Values read in all, a minute's work or so. Only a very large cell meets this before `maxSteps`. */
const MAX_WORK = 1e10;
const SUPPLY_OVERHEAD = 100;

/**
 * The paper's dual iteration search: bisection on each μ (17, 18) inside a projected subgradient step on λ (15, 16).
 * Leaves the market evaluated at the last prices, and returns whether (16) was met.
 */
export function iterateSubgradient(market: Market, options: SubgradientOptions, maxSnr: number): boolean {
  const { demands, prices, supplyKbps, userCount } = market;
  const reply: Reply = { kbps: 0, elasticityKbps: 0, lowPrice: 0, highPrice: 0 };
  const lows = floats(market.supplies.length);
  const highs = floats(market.supplies.length);
  const lastSupplyKbps = floats(userCount).fill(-1);
  const lastWantedKbps = floats(userCount).fill(-1);
  let highestPrice = 0;
  for (let k = 0; k < userCount; k++) {
    market.setRatePrice(k, MIN_RATE_PRICE * (demands[k]?.maxPrice ?? 0));
    highestPrice = Math.max(highestPrice, demands[k]?.maxPrice ?? 0);
  }
  const lastEvaluation =
    market.steps + MAX_WORK / market.supplies.reduce((total, { cost }) => total + cost + SUPPLY_OVERHEAD, 0);
  for (let step = 1; ; step++) {
    bisectPowerPrices(market, highestPrice * maxSnr, options.powerTolerance, lows, highs);
    if (step >= options.maxSteps || market.steps >= lastEvaluation) return false;
    let pricesSettled = true;
    let ratesSettled = true;
    const next = Array.from(market.ratePrices);
    for (let k = 0; k < userCount; k++) {
      const demand = demands[k];
      if (!demand) continue;
      // At λ̄ a user asks for nothing if it has no rate, and for the tangent point otherwise.
      demand.reply(prices[k], supplyKbps[k], reply);
      const tangentKbps = supplyKbps[k] === 0 ? 0 : demand.stairEndsKbps[0];
      const wantedKbps = prices[k] === demand.maxPrice ? tangentKbps : reply.kbps;
      // The paper leaves the step open. This one is free of units and shrinks as 1/√i.
      const scaleKbps = wantedKbps + supplyKbps[k] + reply.elasticityKbps / 2;
      const stepSize = scaleKbps > 0 ? (options.stepSize * prices[k]) / (scaleKbps * Math.sqrt(step)) : 0;
      next[k] = clamp(
        prices[k] + stepSize * (wantedKbps - supplyKbps[k]),
        Math.max(demand.minPrice, 1e-9 * demand.maxPrice),
        demand.maxPrice,
      );
      pricesSettled &&= Math.abs(next[k] - prices[k]) < options.rateTolerance * prices[k];
      ratesSettled &&=
        supplyKbps[k] === lastSupplyKbps[k] && wantedKbps === lastWantedKbps[k] && wantedKbps <= supplyKbps[k];
      lastSupplyKbps[k] = supplyKbps[k];
      lastWantedKbps[k] = wantedKbps;
    }
    if (pricesSettled || ratesSettled) return true;
    market.ratePrices.set(next);
  }
}

function bisectPowerPrices(
  market: Market,
  upperBound: number,
  tolerance: number,
  lows: Float64Array,
  highs: Float64Array,
): void {
  const { prices, supplies, userCount } = market;
  highs.fill(upperBound > 0 ? upperBound : 1);
  lows.fill(MIN_POWER_PRICE * Math.min(highs[0], market.ratePrices.reduce((a, b) => Math.max(a, b)) || 1));
  for (let round = 0; round < MAX_BISECTIONS; round++) {
    // While the bracket spans decades it is halved in ln μ; (17) as printed would spend its steps on them.
    for (let g = 0; g < supplies.length; g++) {
      prices[userCount + g] =
        highs[g] > 4 * lows[g] ? Math.sqrt(lows[g]) * Math.sqrt(highs[g]) : (lows[g] + highs[g]) / 2;
    }
    market.evaluate(HARD);
    let settled = true;
    for (let g = 0; g < supplies.length; g++) {
      (sum(supplies[g].powers) > market.subcarrierCount ? lows : highs)[g] = prices[userCount + g];
      settled &&= highs[g] - lows[g] < tolerance * highs[g];
    }
    if (settled || market.link.equalPower) return;
  }
}
