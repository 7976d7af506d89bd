import { setTimeout as sleep } from 'node:timers/promises';
import type { PlanAnswer, Problem } from '../api/schemas/answers.js';
import type { Config } from '../api/schemas/config.js';
import type { ExchangeRequest, PlanRequest, RoundRequest, SlotRequest } from '../api/schemas/requests.js';
import type { CellState } from '../cells/cell.js';
import type { ExchangeAnswer } from '../cells/exchanges.js';
import type { SlotAnswer } from '../cells/requests.js';

export interface ClientOptions {
  /** Default: the environment's SLOTWISE_API_KEY. */
  apiKey?: string;
  /** For one try. Default: 30,000. */
  timeoutMs?: number;
  /** How long to keep trying a service that is down or busy. Default: 5,000. */
  retryMs?: number;
}

/** The service's refusal, or, with no `problem`, the failure to reach it. */
export class SlotwiseError extends Error {
  override readonly name = 'SlotwiseError';

  constructor(
    message: string,
    readonly problem?: Problem,
  ) {
    super(message);
  }
}

const PASSING_STATUSES = [502, 503, 504];

function toJson(_key: string, value: unknown): unknown {
  // JSON.stringify would write it as null, which means "no report".
  if (value === Infinity)
    throw new SlotwiseError('the request holds Infinity; send a finite number, or null for no report');
  return ArrayBuffer.isView(value) ? Array.from(value as Float64Array) : value;
}

export function baseUrlOf(address: string): string {
  return (address.includes('://') ? address : `http://${address}`).replace(/\/+$/, '');
}

export function cellPath(id: string): string {
  if (/^\.{0,2}$/.test(id)) throw new SlotwiseError(`a URL cannot hold the cell ID "${id}"; choose another`);
  return `/v1/cells/${encodeURIComponent(id)}`;
}

/**
 * A client of one service, or of several replicas that it tries in turn. Every call is safe to repeat, and is retried.
 */
export class SlotwiseClient {
  private readonly urls: string[];
  private current = 0;

  constructor(
    url: string | string[] = 'http://127.0.0.1:8080',
    private readonly options: ClientOptions = {},
  ) {
    this.urls = [url].flat().map(baseUrlOf);
    const bad = this.urls.find((base) => !URL.canParse(base));
    if (bad !== undefined || this.urls.length === 0)
      throw new SlotwiseError(`"${bad ?? ''}" is not a URL; write it as http://host:port`);
  }

  allocate(request: SlotRequest): Promise<SlotAnswer> {
    return this.send('POST', '/v1/allocate', request);
  }

  plan(request: PlanRequest): Promise<PlanAnswer> {
    return this.send('POST', '/v1/plan', request);
  }

  /** Creates the cell, or restarts it. */
  async openCell(id: string, config: Config = {}): Promise<RemoteCell> {
    const state = await this.send<CellState>('PUT', cellPath(id), config);
    return new RemoteCell(this, id, config, state.config.windowSlots);
  }

  openExchange(cellId: string, request: ExchangeRequest): Promise<ExchangeAnswer> {
    return this.send('POST', `${cellPath(cellId)}/exchanges`, request);
  }

  answerRound(cellId: string, exchangeId: string, request: RoundRequest): Promise<ExchangeAnswer> {
    return this.send('POST', `${cellPath(cellId)}/exchanges/${exchangeId}/rounds`, request);
  }

  /** Any route. It retries, so a slot sent this way must name its `slot`. */
  async send<T>(method: string, path: string, request?: unknown): Promise<T> {
    const { apiKey = process.env.SLOTWISE_API_KEY, timeoutMs = 30_000, retryMs = 5000 } = this.options;
    const headers = { 'content-type': 'application/json', ...(apiKey && { authorization: `Bearer ${apiKey}` }) };
    const body = request === undefined ? undefined : JSON.stringify(request, toJson);
    const deadline = performance.now() + retryMs;
    for (let tries = 1; ; tries++) {
      const url = this.urls[this.current];
      const outcome = await attempt(url, path, { method, headers, body, signal: AbortSignal.timeout(timeoutMs) });
      if (!(outcome instanceof SlotwiseError)) return outcome.value as T;
      const isPassing = !outcome.problem || PASSING_STATUSES.includes(outcome.problem.status);
      if (!isPassing || (tries >= this.urls.length && performance.now() > deadline)) throw outcome;
      this.current = (this.urls.indexOf(url) + 1) % this.urls.length;
      if (tries >= this.urls.length) await sleep(Math.min(500, 10 * 2 ** tries));
    }
  }
}

async function attempt(url: string, path: string, init: RequestInit): Promise<{ value: unknown } | SlotwiseError> {
  let response: Response;
  let text: string;
  try {
    response = await fetch(url + path, init);
    text = await response.text();
  } catch (error) {
    const { message, cause } = error as Error & { cause?: { code?: string } };
    return new SlotwiseError(`no answer from Slotwise at ${url} (${cause?.code ?? message}); is it running?`);
  }
  const { ok, status, statusText, headers } = response;
  const isJson = headers.get('content-type')?.includes('json');
  if (ok && (isJson || text === '')) return { value: text ? JSON.parse(text) : undefined };
  const problem: Problem = {
    type: 'about:blank',
    title: statusText,
    status,
    detail: `${url} answered ${status} ${statusText}, which is not Slotwise's answer`,
    ...(isJson && JSON.parse(text)),
  };
  return new SlotwiseError(problem.detail, problem);
}

/** A cell whose every request is complete, so that any replica can take over in mid-window and no slot counts twice. */
export class RemoteCell {
  private nextSlot = 0;
  private window = 0;
  private accumulatedKbps = new Map<string, number>();
  private ids: string[] = [];

  constructor(
    private readonly client: SlotwiseClient,
    readonly id: string,
    private readonly config: Config,
    private readonly windowSlots: number,
  ) {}

  /** Await one slot before sending the next. */
  async slot(request: Omit<SlotRequest, 'config'>): Promise<SlotAnswer> {
    const slot = request.slot ?? this.nextSlot;
    const window = Math.floor(slot / this.windowSlots);
    const known = window === this.window ? this.accumulatedKbps : new Map<string, number>();
    const named = request.users?.map((user) => (typeof user === 'object' ? user.id : user));
    const rows = Array.from(request.gains, (_, k) => String(named?.[k] ?? k));
    const ids = !named?.some((id) => id !== undefined) && rows.length === this.ids.length ? this.ids : rows;
    const accumulatedRatesKbps = request.accumulatedRatesKbps ?? ids.map((id) => known.get(id) ?? 0);
    const answer = await this.client.send<SlotAnswer>('POST', `${cellPath(this.id)}/slots`, {
      ...request,
      config: this.config,
      slot,
      accumulatedRatesKbps,
    });
    for (const [k, id] of ids.entries()) known.set(id, answer.accumulatedRatesKbps[k]);
    [this.nextSlot, this.window, this.accumulatedKbps, this.ids] = [slot + 1, window, known, ids];
    return answer;
  }

  close(): Promise<void> {
    return this.client.send('DELETE', cellPath(this.id));
  }
}
