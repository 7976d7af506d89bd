import { createHash } from 'node:crypto';
import { grouped, invalid, shown } from '../../model/errors.js';
import { Damage, readAt, record, type Stored, series, slotNumber, text, truth, whole } from '../../model/stored.js';
import type { OwnRecord, UserMemory } from '../../planning/memory/memory.js';
import { storedCellMemory, storedUser } from '../../planning/memory/stored-memory.js';
import { CAUSAL_POLICIES, POLICY_IDS, type PolicyId } from '../../policies/table.js';
import type { CellConfig, UserId } from '../requests.js';
import { Cell } from '../store/cell.js';
import { MAX_ABSENT, Roster } from '../store/roster.js';
import type { KeptAnswer } from '../store/store.js';

/** Any change to what is written makes a new format, and every later release reads all the earlier ones. */
export const STATE_FORMAT = 2;
/** A cell keeps the answer to each of its slots in a batch, so that the batch can be sent again. */
export const MAX_KEPT_ANSWERS = 64;

/** All that a cell has learned, as JSON. Keep it whole: only these fields have a meaning outside. */
export interface SavedCell {
  format: number;
  nextSlot: number;
  [part: string]: unknown;
}

export interface LoadedCell {
  cell: Cell;
  answers: KeptAnswer[] | undefined;
}

/** Each policy that has run, and its state as that policy writes it. */
function ownOf(part: 'userState' | 'cellState'): Stored<OwnRecord | undefined> {
  const storedBy = (policy: string): Stored<object> | undefined => CAUSAL_POLICIES[policy as PolicyId]?.[part]?.stored;
  const pairs = series(series<unknown>({ write: (value) => value, read: (json) => json }, 2, 2), POLICY_IDS.length);
  return {
    write(first) {
      const list: unknown[] = [];
      for (let own = first; own; own = own.next) list.push([own.policy, storedBy(own.policy)?.write(own.state)]);
      return list;
    },
    read: (json) =>
      pairs.read(json).reduceRight<OwnRecord | undefined>((next, [policy, state], i, all) => {
        const stored = POLICY_IDS.includes(policy as PolicyId) && storedBy(policy as string);
        if (!stored || all.findIndex(([other]) => other === policy) < i)
          throw new Damage(`names ${shown(policy)}, which is no policy with a state, or comes twice`);
        return { policy: policy as string, state: readAt(policy as string, stored, state), next };
      }, undefined),
  };
}

const USER = storedUser(ownOf('userState'));
const MEMORY = storedCellMemory(ownOf('cellState'));
const NAME = text(128);
const ID: Stored<UserId> = {
  write: (id) => id,
  read: (json) => (Number.isSafeInteger(json) ? Number(json) : NAME.read(json)),
};
const ABSENT = series(record({ id: NAME, window: slotNumber, user: USER }), MAX_ABSENT);

const sealOf = ({ digest, text: answer }: KeptAnswer): string =>
  createHash('sha256').update(digest).update(answer).digest('base64');

/** A retry gets these bytes unread, so they are sealed against damage. */
const ANSWERS = series(record({ digest: text(64), text: text(2 ** 28), seal: text(64) }), MAX_KEPT_ANSWERS);

export function savedCell({ cell, answers = [] }: { cell: Cell; answers?: readonly KeptAnswer[] }): SavedCell {
  const { config, nextSlot, subcarrierCount, isResizable, roster, memory } = cell;
  return {
    format: STATE_FORMAT,
    config,
    nextSlot,
    subcarrierCount,
    isResizable,
    ids: [...roster.ids],
    users: roster.users.map(USER.write),
    absent: ABSENT.write([...(roster.absent ?? [])].map(([id, absentee]) => ({ id, ...absentee }))),
    memory: MEMORY.write(memory),
    answers: ANSWERS.write(answers.map((answer) => ({ ...answer, seal: sealOf(answer) }))),
  };
}

function isAhead(user: UserMemory, nextSlot: number): boolean {
  const latest = Math.max(
    user.lastSlot,
    user.servedSlot,
    user.arrivalSlot,
    user.owedSlot,
    user.loop?.grantedSlot ?? -1,
  );
  return latest >= nextSlot || (user.flows?.some(({ past }) => isAhead(past, nextSlot)) ?? false);
}

function isAnswer(answer: string): boolean {
  try {
    return !/[^ -~]/.test(answer) && Array.isArray(JSON.parse(answer).owners);
  } catch {
    return false;
  }
}

function read(saved: Record<string, unknown>, config: CellConfig, { maxUsers, maxSubcarriers }: Limits): LoadedCell {
  const part = <T>(name: string, stored: Stored<T>): T => readAt(name, stored, saved[name]);
  const cell = new Cell(config);
  cell.nextSlot = part('nextSlot', whole(0, 2 ** 52 + 1));
  cell.subcarrierCount = part('subcarrierCount', whole(0, maxSubcarriers));
  cell.isResizable = part('isResizable', truth);
  const ids = part('ids', series(ID, maxUsers));
  const [users, absent] = [part('users', series(USER, ids.length, ids.length)), part('absent', ABSENT)];
  cell.memory = { users, ...part('memory', MEMORY) };
  const window = Math.floor(Math.max(0, cell.nextSlot - 1) / config.windowSlots);
  cell.roster = new Roster(
    ids,
    users,
    window,
    absent.length > 0 ? new Map(absent.map(({ id, ...rest }) => [id, rest])) : undefined,
  );
  const answers = part('answers', ANSWERS);
  const everyone = [...users, ...absent.map(({ user }) => user)];
  const { lastSlot, accountedSlot } = cell.memory;
  if (new Set([...ids, ...absent.map(({ id }) => id)].map(String)).size < everyone.length)
    throw new Damage('has an id twice');
  if (Math.max(lastSlot, accountedSlot) >= cell.nextSlot || everyone.some((user) => isAhead(user, cell.nextSlot)))
    throw new Damage(`remembers a slot that is not before its nextSlot, ${grouped(cell.nextSlot)}`);
  if (!cell.isResizable && cell.subcarrierCount === 0) throw new Damage('has had users, and no subcarriers');
  if (answers.some((answer) => answer.seal !== sealOf(answer) || !isAnswer(answer.text)))
    throw new Damage('holds an answer that has been changed');
  return { cell, answers: answers.length > 0 ? answers.map(({ seal: _seal, ...answer }) => answer) : undefined };
}

interface Limits {
  maxUsers: number;
  maxSubcarriers: number;
}

const PARTS = Object.keys(savedCell({ cell: new Cell({} as CellConfig) }));

/** A state is untrusted, so all of it is checked. `readConfig` checks the config in it, as it does a caller's. */
export function loadedCell(
  saved: Record<string, unknown>,
  readConfig: (json: unknown) => CellConfig,
  limits: Limits,
): LoadedCell {
  const cure = 'send a state as GET /v1/cells/{id}/state gave it';
  const format = Number.isInteger(saved.format) ? Number(saved.format) : 0;
  if (format < 1 || format > STATE_FORMAT) {
    const isLater = format > STATE_FORMAT;
    throw invalid(
      `the state's format is ${shown(saved.format)}, and this release reads formats 1 to ${STATE_FORMAT}; ${isLater ? 'use the release that wrote it, or a later one' : cure}`,
    );
  }
  const unknown = Object.keys(saved).find((name) => !PARTS.includes(name));
  if (unknown !== undefined) throw invalid(`a state has no field ${shown(unknown)}; ${cure}`);
  try {
    return read(saved, readConfig(saved.config), limits);
  } catch (error) {
    if (!(error instanceof Damage)) throw error;
    throw invalid(`the state is damaged, or past a limit: state${error.place} ${error.message}; ${cure}`);
  }
}
