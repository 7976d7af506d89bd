// The base station's side of the price exchange: it relays quotes and demands between Slotwise and the users' process.
// Usage: npm run example:exchange -- [URL]
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { type DemandReport, generateSlots, PAPER_CHANNEL, SlotwiseClient } from 'slotwise';
import type { Question } from './exchange-users.js';

const WINDOWS = 5;
const client = new SlotwiseClient(process.argv[2]);
const users = fork(new URL('exchange-users.js', import.meta.url));

async function ask<Answer>(question: Question): Promise<Answer> {
  users.send(question);
  return (await once(users, 'message'))[0];
}

for (const policy of ['dis-greedy', 'dis-prediction'] as const) {
  for (const maxRounds of [20, 1]) {
    const cell = await client.openCell('exchange-example', { policy, powerBudget: 3 });
    let [utility, rounds] = [0, 0];
    for (const gains of generateSlots({ ...PAPER_CHANNEL, seed: 1 }, 10 * WINDOWS)) {
      let step = await client.openExchange(cell.id, { gains, maxRounds });
      while (!step.done) {
        const demands = await ask<DemandReport[]>({ quotes: step.quotes });
        step = await client.answerRound(cell.id, step.exchangeId, { round: step.round, demands });
      }
      rounds += step.round;
      if (step.allocation.windowComplete)
        utility += await ask<number>({ finalRatesKbps: step.allocation.accumulatedRatesKbps });
    }
    await cell.close();
    console.log(
      `${policy}, maxRounds ${maxRounds}: ${(utility / WINDOWS).toFixed(2)} per window, ${(rounds / WINDOWS / 10).toFixed(1)} rounds per slot`,
    );
  }
}
users.disconnect();
