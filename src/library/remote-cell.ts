import { isDeepStrictEqual } from 'node:util';
import type { Config, ConfigPatch } from '../api/schemas/config.js';
import type { SlotRequest } from '../api/schemas/requests.js';
import type { CellConfig, SlotAnswer } from '../cells/requests.js';
import type { CellState } from '../cells/store/cell.js';
import { hasStatus, SlotwiseError } from './client-error.js';

export type CellSlot = Omit<SlotRequest, 'config'>;

interface Sender {
  send<T>(method: string, path: string, request?: unknown): Promise<T>;
}

/** A slot made complete, and what to do with its answer. */
export interface PendingSlot {
  request: SlotRequest;
  accept(answer: SlotAnswer): SlotAnswer;
}

export function cellPath(id: string): string {
  if (/^\.{0,2}$/.test(id)) throw new SlotwiseError(`a URL cannot hold the cell ID "${id}"; choose another`);
  return `/v1/cells/${encodeURIComponent(id)}`;
}

/** A cell whose every request is complete, so that any replica can take over in mid-window and no slot counts twice. */
export class RemoteCell {
  private nextSlot = 0;
  private window = 0;
  private accumulatedKbps = new Map<string, number>();
  private ids: string[] = [];
  /** The slot from which the config holds, once it has changed. A replica that is no further has missed the change. */
  private changedAt = -1;

  constructor(
    private readonly client: Sender,
    readonly id: string,
    private config: CellConfig,
  ) {}

  /** Await one slot before sending the next. */
  async slot(request: CellSlot): Promise<SlotAnswer> {
    const send = async (): Promise<SlotAnswer> => {
      const pending = this.prepare(request);
      return pending.accept(await this.client.send('POST', `${cellPath(this.id)}/slots`, pending.request));
    };
    try {
      return await send();
    } catch (error) {
      if (hasStatus(error, 409) && (await this.settleConfig())) return send();
      throw error;
    }
  }

  /** Changes the config from the next slot, by a JSON merge patch. Later slots carry it to any other replica. */
  async patch(patch: ConfigPatch): Promise<CellState> {
    const send = (): Promise<CellState> => this.client.send('PATCH', cellPath(this.id), patch);
    await this.settleConfig();
    const state = await send().catch(async (error) => {
      if (!hasStatus(error, 404)) throw error;
      await this.restore();
      return send();
    });
    this.adopt(structuredClone(state.config));
    return state;
  }

  close(): Promise<void> {
    return this.client.send('DELETE', cellPath(this.id));
  }

  /** For the client's batches. Nothing changes until the answer is accepted. */
  prepare(request: CellSlot): PendingSlot {
    const slot = request.slot ?? this.nextSlot;
    const window = Math.floor(slot / this.config.windowSlots);
    const known = window === this.window ? this.accumulatedKbps : new Map<string, number>();
    const users = request.users?.map((user) => (typeof user === 'object' ? user : { id: user, isNew: false }));
    const rows = Array.from(request.gains, (_, k) => String(users?.[k]?.id ?? k));
    const ids = !users?.some(({ id }) => id !== undefined) && rows.length === this.ids.length ? this.ids : rows;
    const accumulatedRatesKbps =
      request.accumulatedRatesKbps ?? ids.map((id, k) => (users?.[k]?.isNew ? 0 : (known.get(id) ?? 0)));
    return {
      request: { ...request, config: this.config as Config, slot, accumulatedRatesKbps },
      accept: (answer) => {
        for (const [k, id] of ids.entries()) known.set(id, answer.accumulatedRatesKbps[k]);
        [this.nextSlot, this.window, this.accumulatedKbps, this.ids] = [slot + 1, window, known, ids];
        return answer;
      },
    };
  }

  /** Restores a replica that missed a change, or follows one that someone else patched. True if it did either. */
  private async settleConfig(): Promise<boolean> {
    const theirs = await this.client.send<CellState>('GET', cellPath(this.id)).catch((error) => {
      if (!hasStatus(error, 404)) throw error;
    });
    if (!theirs || isDeepStrictEqual(theirs.config, this.config)) return false;
    if (theirs.nextSlot <= this.changedAt) await this.restore();
    else if (theirs.nextSlot === this.nextSlot && this.nextSlot > 0) this.adopt(theirs.config);
    else return false;
    return true;
  }

  private restore(): Promise<CellState> {
    return this.client.send('PUT', cellPath(this.id), this.config);
  }

  private adopt(config: CellConfig): void {
    [this.config, this.changedAt] = [config, this.nextSlot];
  }
}
