import { userDemand } from '#slotwise/cells/exchanges/price-exchange.js';
import { SlotwiseClient } from '#slotwise/library/client.js';
import { plan, Scheduler } from '#slotwise/library/scheduler.js';
import { utilityAt } from '#slotwise/model/utility.js';
import { mean, sum } from '#slotwise/model/vectors.js';
import { generateSlots, PAPER_CHANNEL } from '#slotwise/simulation/channels.js';
import { paperConfig, WINDOW_SLOTS } from '#slotwise/simulation/figures/paper-cell.js';
import { formatTable } from '#slotwise/simulation/reports/table.js';
import type { DemandReport } from '#slotwise/solver/pricing/reported-demand.js';
import { withService } from './service.js';

type Policy = 'dis-greedy' | 'dis-prediction' | 'dis-nc';

const UTILITY = { type: 'sigmoid', inflectionKbps: 200 } as const;
const slotsOf = (windows: number): number[][][] => [
  ...generateSlots({ ...PAPER_CHANNEL, seed: 1 }, windows * WINDOW_SLOTS),
];

function central(
  policy: Policy,
  power: number,
  solver: 'fast' | 'subgradient',
  slots: number[][][],
): { utility: number; steps: number; converged: number; millis: number } {
  const config = { ...paperConfig(power), solver };
  const start = performance.now();
  const scheduler = new Scheduler(config);
  const answers =
    policy === 'dis-nc'
      ? slots.flatMap((_, t) =>
          t % WINDOW_SLOTS > 0
            ? []
            : {
                ...plan({ config, policy, gains: slots.slice(t, t + WINDOW_SLOTS), bound: { budget: 0 } }),
                windowComplete: true,
              },
        )
      : slots.map((gains) => scheduler.slot({ gains, policy }));
  return {
    utility: mean(answers.filter(({ windowComplete }) => windowComplete).map(({ utility }) => utility)),
    steps: mean(answers.map(({ solver: { iterations } }) => iterations)),
    converged: mean(answers.map(({ solver: { converged } }) => Number(converged))),
    millis: (performance.now() - start) / answers.length,
  };
}

export function solvers(): string {
  const slots = slotsOf(4);
  const rows = (['dis-greedy', 'dis-prediction', 'dis-nc'] as const).flatMap((policy) =>
    [3, 1].map((power) => {
      central(policy, power, 'fast', slotsOf(50));
      const [fast, printed] = [central(policy, power, 'fast', slots), central(policy, power, 'subgradient', slots)];
      const both = (key: 'utility' | 'steps' | 'millis', digits: number): string =>
        `${fast[key].toFixed(digits)} / ${printed[key].toFixed(digits)}`;
      return [
        policy,
        power,
        both('utility', 3),
        both('steps', 0),
        both('millis', 2),
        (printed.millis / fast.millis).toFixed(0),
        `${(100 * printed.converged).toFixed(0)}%`,
      ];
    }),
  );
  return formatTable(
    ['policy', 'P', 'utility, fast / subgradient', 'evaluations', 'ms', 'time ratio', 'subgradient met (16)'],
    rows,
  );
}

/** The paper's user sends its demand alone, which is 0 above λ̄. */
function bare({ demandKbps, maxRatePrice }: Required<DemandReport>, ratePrice: number): DemandReport {
  return { demandKbps: ratePrice > maxRatePrice ? 0 : demandKbps };
}

export function exchange(): Promise<string> {
  const slots = slotsOf(20);
  return withService(async (url) => {
    const client = new SlotwiseClient(url);
    async function run(
      policy: 'dis-greedy' | 'dis-prediction',
      power: number,
      maxRounds: number,
      isBare: boolean,
    ): Promise<{ utility: number; rounds: number[] }> {
      await client.openCell('exchange', { ...paperConfig(power), policy });
      const [utilities, rounds]: number[][] = [[], []];
      for (const gains of slots) {
        let step = await client.openExchange('exchange', { gains, maxRounds });
        while (!step.done) {
          const demands = step.quotes.map((quote) =>
            isBare
              ? bare(userDemand({ utility: UTILITY }, quote), quote.ratePrice)
              : userDemand({ utility: UTILITY }, quote),
          );
          step = await client.answerRound('exchange', step.exchangeId, { round: step.round, demands });
        }
        rounds.push(step.round);
        if (step.allocation.windowComplete)
          utilities.push(sum(step.allocation.accumulatedRatesKbps.map((kbps) => utilityAt(UTILITY, kbps))));
      }
      return { utility: mean(utilities), rounds };
    }
    const rows: (string | number)[][] = [];
    for (const policy of ['dis-greedy', 'dis-prediction'] as const) {
      for (const power of [3, 1.5, 0.6]) {
        const { utility } = central(policy, power, 'fast', slots);
        const cell = (result: Awaited<ReturnType<typeof run>>): string =>
          `${((100 * result.utility) / utility).toFixed(1)}% in ${mean(result.rounds).toFixed(1)} (${Math.max(...result.rounds)})`;
        rows.push([
          policy,
          power,
          utility.toFixed(3),
          cell(await run(policy, power, 20, false)),
          cell(await run(policy, power, 20, true)),
          cell(await run(policy, power, 1, false)),
        ]);
      }
    }
    return formatTable(
      ['policy', 'P', 'central utility', 'with slope and λ̄', 'demand alone', 'one round per slot'],
      rows,
    );
  });
}
