// The users' side of the price exchange. Only this process knows their utilities.
import { type Quote, type UtilitySpec, userDemand, utilityAt } from 'slotwise';

export type Question = { quotes: Quote[] } | { finalRatesKbps: number[] };

const video: UtilitySpec = { type: 'sigmoid', inflectionKbps: 200 };
const download: UtilitySpec = { type: 'log', scaleKbps: 150 };
const userAt = (row: number): { utility: UtilitySpec; weight: number } => ({
  utility: row < 8 ? video : download,
  weight: row === 0 ? 2 : 1,
});

process.on('message', (question: Question) => {
  if ('quotes' in question) process.send?.(question.quotes.map((quote, row) => userDemand(userAt(row), quote)));
  else
    process.send?.(
      question.finalRatesKbps.reduce(
        (total, kbps, row) => total + userAt(row).weight * utilityAt(userAt(row).utility, kbps),
        0,
      ),
    );
});
