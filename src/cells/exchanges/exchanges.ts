import { randomUUID } from 'node:crypto';
import { refuseMimo } from '../../model/check-antennas.js';
import { grouped, invalid, Refusal, shown } from '../../model/errors.js';
import { CAUSAL_POLICIES } from '../../policies/table.js';
import type { DemandReport, QuotedReport } from '../../solver/pricing/reported-demand.js';
import { withScratch } from '../../solver/scratch.js';
import type { CheckedSlot, SlotAnswer, UserId } from '../requests.js';
import { after, timed } from '../slot/runner.js';
import { observeTask } from '../slot/schedule-slot.js';
import type { Cell, PreparedSlot } from '../store/cell.js';
import type { CellService } from '../store/cell-service.js';
import { estimateBytes } from '../store/store.js';
import { openingQuote } from './price-exchange.js';

/** For a cell whose own policy has no price exchange. */
const USUAL_POLICY = 'dis-prediction';

export interface ExchangeLimits {
  maxExchanges: number;
  memoryBudgetBytes: number;
}

export interface Quote {
  user: UserId;
  ratePrice: number;
  accumulatedKbps: number;
}

/** With no utilities, since the service never learns them. */
export type ExchangeAllocation = Omit<SlotAnswer, 'utility' | 'utilities'>;

export type ExchangeAnswer = { exchangeId: string; slot: number; round: number } & (
  | { done: false; quotes: Quote[] }
  | { done: true; allocation: ExchangeAllocation }
);

export interface CheckedRound {
  round: number;
  demands: (DemandReport | null)[];
}

interface Exchange {
  id: string;
  cell: Cell;
  /** The cell's next slot when this opened. Any other value means that the cell has moved on. */
  openedAtSlot: number;
  maxRounds: number;
  expiresAt: number;
  bytes: number;
  /** Dropped when the exchange ends. */
  open?: { prepared: PreparedSlot; reports: QuotedReport[][]; quotes: number[] };
  round: number;
  last?: { demands: string; answer: ExchangeAnswer };
}

const REPORT_BYTES = 120;

/**
 * Open price exchanges, one per cell at most. An exchange holds no lock: a slot or a newer exchange just overtakes it.
 */
export class Exchanges {
  private readonly byCell = new Map<string, Exchange>();
  private usedBytes = 0;

  constructor(
    private readonly cells: CellService,
    private readonly limits: ExchangeLimits,
  ) {}

  get openCount(): number {
    return [...this.byCell.values()].filter(({ open }) => open).length;
  }

  expire(): void {
    for (const [cellId, { expiresAt }] of this.byCell) if (expiresAt < performance.now()) this.drop(cellId);
  }

  begin(
    cellId: string,
    request: CheckedSlot,
    maxRounds: number,
    timeoutMs: number,
  ): ExchangeAnswer | Promise<ExchangeAnswer> {
    return this.cells.store.inTurn(cellId, () => {
      const cell = this.cells.cellFor(cellId, request);
      refuseMimo(cell.config, 'the price exchange');
      if (cell.config.direction === 'uplink')
        throw invalid('the price exchange cannot serve the uplink, since the paper has one power budget; send slots');
      const policy =
        request.policy ?? (CAUSAL_POLICIES[cell.config.policy].laterSupply ? cell.config.policy : USUAL_POLICY);
      const prepared = this.cells.prepare(cellId, cell, { ...request, policy });
      // Bad gains are refused now, not after the users have answered.
      withScratch(() => observeTask(prepared.task));
      const { gains, memory } = prepared.task;
      const bytes =
        gains.values.byteLength +
        estimateBytes(cell, gains.userCount, gains.subcarrierCount) +
        gains.userCount * maxRounds * REPORT_BYTES;
      this.checkRoom(cellId, bytes);
      this.cells.store.put(cellId, cell, this.cells.store.find(cellId)?.last);
      this.drop(cellId);
      const open = {
        prepared,
        reports: prepared.ids.map(() => []),
        quotes: memory.phones.map((phone) => openingQuote(phone, policy)),
      };
      const exchange = {
        id: randomUUID(),
        cell,
        openedAtSlot: cell.nextSlot,
        maxRounds,
        expiresAt: performance.now() + timeoutMs,
        bytes,
        open,
        round: 0,
      };
      this.byCell.set(cellId, exchange);
      this.usedBytes += bytes;
      return quotesOf(exchange, open);
    });
  }

  answer(
    cellId: string,
    exchangeId: string,
    { round, demands }: CheckedRound,
  ): ExchangeAnswer | Promise<ExchangeAnswer> {
    return this.cells.store.inTurn<ExchangeAnswer>(cellId, () => {
      const exchange = this.byCell.get(cellId);
      if (exchange?.id !== exchangeId || exchange.expiresAt < performance.now()) {
        throw new Refusal(
          'not-found',
          `cell ${shown(cellId)} has no exchange ${shown(exchangeId)}: it timed out, or a newer one replaced it; open another`,
        );
      }
      const { open, cell, last } = exchange;
      const sent = JSON.stringify(demands);
      if (round === exchange.round - 1 && last?.demands === sent) return last.answer;
      if (
        !open ||
        this.cells.store.find(cellId)?.cell !== cell ||
        cell.nextSlot !== exchange.openedAtSlot ||
        cell.memory.patches !== open.prepared.task.memory.patches
      ) {
        throw new Refusal(
          'conflict',
          'this exchange is over: its slot has been scheduled, or the cell was restarted or patched; open another',
        );
      }
      if (round !== exchange.round)
        throw new Refusal(
          'conflict',
          `round is ${round}, but the quotes are those of round ${exchange.round}; answer those`,
          { expectedRound: exchange.round },
        );
      if (demands.length !== open.quotes.length)
        throw invalid(
          `demands has ${demands.length} values, the slot has ${open.quotes.length} users; send one per quote, and null for a silent user`,
        );
      const reports = open.reports.map((earlier, k) =>
        demands[k] ? [...earlier, { ...demands[k], ratePrice: open.quotes[k] }] : earlier,
      );
      const start = performance.now();
      const played = this.cells.runner.round({
        task: open.prepared.task,
        reports,
        quotes: open.quotes,
        isLast: round + 1 >= exchange.maxRounds,
      });
      return after(played, (result) => {
        exchange.round++;
        let answer: ExchangeAnswer;
        if ('quotes' in result) {
          exchange.open = { ...open, reports, quotes: result.quotes };
          answer = quotesOf(exchange, exchange.open);
        } else {
          const outcome = timed(result.outcome, start);
          this.cells.commit(cellId, cell, open.prepared, outcome);
          exchange.open = undefined;
          const { utility: _sum, utilities: _each, ...allocation } = outcome.answer;
          answer = { exchangeId, slot: allocation.slot, round: exchange.round, done: true, allocation };
        }
        exchange.last = { demands: sent, answer };
        return answer;
      });
    });
  }

  private drop(cellId: string): void {
    this.usedBytes -= this.byCell.get(cellId)?.bytes ?? 0;
    this.byCell.delete(cellId);
  }

  private checkRoom(cellId: string, bytes: number): void {
    const { maxExchanges, memoryBudgetBytes } = this.limits;
    const fits = (): boolean => {
      const replaced = this.byCell.get(cellId);
      return (
        (replaced !== undefined || this.byCell.size < maxExchanges) &&
        this.usedBytes - (replaced?.bytes ?? 0) + bytes <= memoryBudgetBytes
      );
    };
    if (fits()) return;
    this.expire();
    // Finished exchanges are kept only so that their last round can be retried.
    for (const [id, { open }] of this.byCell) if (!open && !fits()) this.drop(id);
    if (fits()) return;
    throw new Refusal(
      'busy',
      `open exchanges are at their limit of ${grouped(maxExchanges)}, or of ${Math.round(memoryBudgetBytes / 2 ** 20)} MiB; finish some, or let them time out`,
    );
  }
}

function quotesOf({ id, round }: Exchange, { prepared, quotes }: NonNullable<Exchange['open']>): ExchangeAnswer {
  const { slot, memory, accumulatedRatesKbps } = prepared.task;
  const quoted = prepared.ids.map((user, k) => ({
    user,
    ratePrice: quotes[k],
    accumulatedKbps: accumulatedRatesKbps?.[k] ?? memory.phones[k].accumulatedKbps,
  }));
  return { exchangeId: id, slot, round, done: false, quotes: quoted };
}
