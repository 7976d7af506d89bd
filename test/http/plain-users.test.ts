import { expect, test } from 'vitest';
import { plainUsers } from '../../src/api/bodies/plain-users.js';
import { configSchema } from '../../src/api/schemas/config.js';
import { FLOW_FIELDS, slotUsers, USER_FIELDS } from '../../src/api/schemas/users.js';
import { withAllFields } from '../../src/cells/requests.js';
import { NO_SPEC } from '../../src/model/config.js';

const NUMBERS = [0, -1, 1, 4, 5, 0.5, 1e-3, 1e-9, 1e-10, 1e9, 1e12, 2e12, 1e15, 2 ** 53, 1e18, 2e18, NaN, Infinity];
const LISTS = [[], [true], [1, 2], [[1, 2]], [[1]], [[1, -2]], [[1, 2, 3]], [{}], [{ id: 1 }], Array(257).fill(true)];
const VALUES = [...NUMBERS, ...LISTS, true, null, '', 'a', 'a'.repeat(129), {}, { type: 'log', scaleKbps: 2 }];

test('the quick reader of users takes only what the schema takes, and reads it the same', () => {
  const withEach = (fields) => [...Object.keys(fields), 'colour'].flatMap((name) => VALUES.map((v) => ({ [name]: v })));
  const flows = withEach(FLOW_FIELDS).map((flow) => ({ flows: [{ id: 'a', ...flow }] }));
  const taken = [...VALUES, ...withEach(USER_FIELDS), ...flows].filter((user) => plainUsers([user]));
  for (const user of taken) expect(slotUsers.safeParse([user]).data, JSON.stringify(user)).toEqual(plainUsers([user]));
  for (const name of Object.keys(USER_FIELDS))
    expect(taken.some((user) => Object(user)[name] !== undefined)).toBe(true);
});

test('the users and the config that a slot reads have a place for every field of their schemas', () => {
  expect(Object.keys(NO_SPEC)).toEqual(expect.arrayContaining(Object.keys({ ...USER_FIELDS, ...FLOW_FIELDS })));
  expect(Object.keys(withAllFields({})).sort()).toEqual(Object.keys(configSchema.shape).sort());
});
