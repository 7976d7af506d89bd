// Reads what programs can depend on from a checkout that has been built, ns-3 scenario included.
// To record a release: node test/surface/read.mjs CHECKOUT > test/surface/releases/COMMIT.json
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

const all = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);
const LIMITS = ['minimum', 'maximum', 'minLength', 'maxLength', 'minItems', 'maxItems'];

/** `offered` facts must stay. `demanded` ones must not be added. `limits` may only widen. */
function readRoutes(document, { offered, demanded, limits }) {
  function walk(place, given, isInput, seen) {
    if (given.$ref) {
      const name = given.$ref.split('/').at(-1);
      // Shared schemas are walked once for each direction, under their own name.
      const key = `${isInput ? 'in' : 'out'} ${name}`;
      offered.add(`${place} is ${name}`);
      if (!seen.has(key)) walk(key, document.components.schemas[name], isInput, seen.add(key));
      return;
    }
    for (const option of given.anyOf ?? given.oneOf ?? []) {
      const tag = Object.values(option.properties ?? {}).find((field) => field.enum?.length === 1)?.enum[0];
      walk(tag === undefined ? place : `${place}<${tag}>`, option, isInput, seen);
    }
    for (const type of [given.type ?? []].flat()) offered.add(`${place}: ${type}`);
    for (const value of given.enum ?? []) offered.add(`${place} = ${value}`);
    const usual = given.default ?? given['x-default'];
    if (usual !== undefined) offered.add(`${place} defaults to ${JSON.stringify(usual)}`);
    for (const name of isInput ? LIMITS : [])
      if (name in given) limits[`${place}: ${given.type} ${name}`] = given[name];
    for (const name of given.required ?? []) (isInput ? demanded : offered).add(`${place}: needs ${name}`);
    for (const [name, field] of Object.entries(given.properties ?? {})) walk(`${place}.${name}`, field, isInput, seen);
    for (const item of [given.items || [], given.prefixItems ?? []].flat()) walk(`${place}[]`, item, isInput, seen);
  }
  const seen = new Set();
  for (const [path, operations] of Object.entries(document.paths)) {
    for (const [method, { parameters = [], requestBody, responses }] of Object.entries(operations)) {
      const route = `${method.toUpperCase()} ${path}`;
      for (const { name, schema } of parameters) walk(`${route} ${name}`, schema, true, seen);
      for (const [type, { schema }] of Object.entries(requestBody?.content ?? {}))
        walk(`${route} ${type}`, schema, true, seen);
      for (const [status, { content = {} }] of Object.entries(responses)) {
        offered.add(`${route} answers ${status}`);
        for (const { schema } of Object.values(content)) walk(`${route} ${status}`, schema, false, seen);
      }
    }
  }
}

async function readService(cli, surface) {
  const child = spawn(process.execPath, [cli, 'serve'], { env: { PORT: '0' } });
  try {
    const [url] = /http:\/\/[\d.:]+/.exec(String((await once(child.stderr, 'data'))[0]));
    for (const body of ['{"gains":[[1]]}', '{}']) await fetch(`${url}/v1/allocate`, { method: 'POST', body });
    readRoutes(await (await fetch(`${url}/openapi.json`)).json(), surface);
    const metrics = await (await fetch(`${url}/metrics`)).text();
    for (const metric of all(metrics, /^# TYPE ((?:slotwise|nodejs_eventloop)\w+ \w+)$/gm))
      surface.offered.add(`metric ${metric}`);
    for (const [, name, labels] of metrics.matchAll(/^(slotwise\w+)\{(.*)\}/gm))
      surface.offered.add(`metric ${name} has ${all(labels, /(\w+)=/g).sort()}`);
  } finally {
    child.kill();
  }
}

function readCommands(cli) {
  const help = (...words) => execFileSync(process.execPath, [cli, ...words, '--help'], { encoding: 'utf8' });
  const commands = all(help().split('Commands:')[1], /^ {2}(\w+)/gm).filter((name) => name !== 'help');
  return [[], ...commands.map((name) => [name])].flatMap((words) =>
    help(...words)
      .split(/\n(?= {2}-)/)
      .slice(1)
      .flatMap((entry) => {
        const [, flag, value] = /(--[\w-]+)( <)?/.exec(entry);
        const name = `${['slotwise', ...words, flag].join(' ')}${value ? ' VALUE' : ''}`;
        const choices = all(/choices:([^)]*?)(?:default|\))/.exec(entry)?.[1] ?? '', /"([^"]+)"/g);
        return [name, ...choices.map((choice) => `${name} = ${choice}`)];
      }),
  );
}

/** The variables that the settings look at, whatever the source calls them. */
async function readVariables(root) {
  const { readSettings } = await import(pathToFileURL(join(root, 'dist/http/settings.js')));
  const names = [];
  readSettings(new Proxy({}, { get: (_, name) => void names.push(`variable ${name}`) }));
  return names;
}

const PYTHON = `
import inspect, slotwise
for name in slotwise.__all__:
    kind = getattr(slotwise, name)
    print(name)
    for field in getattr(kind, "__annotations__", {}):
        print(f"{name}[{field}]")
    for method, call in vars(kind).items():
        is_public = method[0] != "_" or method in ("__enter__", "__exit__") or (method == "__init__" and name != "Cell")
        if inspect.isfunction(call) and is_public:
            for i, p in enumerate(inspect.signature(call).parameters.values()):
                print(f"{name}.{method}: {p.name}", "by name" if p.kind == p.KEYWORD_ONLY else f"at {i}")
                if p.default is p.empty:
                    print(f"{name}.{method}: needs {p.name}")
`;

function readOctave(folder) {
  return readdirSync(folder)
    .filter((name) => name.endsWith('.m'))
    .flatMap((name) => {
      const text = readFileSync(join(folder, name), 'utf8');
      // A function's options may be read by a private one that it calls.
      const called = readdirSync(join(folder, 'private'))
        .filter((file) => text.includes(`${file.slice(0, -2)}(`))
        .map((file) => readFileSync(join(folder, 'private', file), 'utf8'));
      const options = all([text, ...called].join(''), /(?:defaults = |read_options\()struct\(([^;]*);/g).flatMap(
        (list) => all(list, /'(\w+)',/g),
      );
      // A caller may leave out the last arguments, so a function that gains one still takes the shorter calls.
      const [head, list] = text.split('\n')[0].split(/[()]/);
      const calls = list?.split(', ').map((_, i, names) => `octave ${head}(${names.slice(0, i + 1).join(', ')})`);
      return [
        `octave ${text.split('\n')[0]}`,
        ...(calls ?? []),
        ...options.map((option) => `octave ${name} takes ${option}`),
      ];
    });
}

function readNs3(program) {
  const printed = (flag) => spawnSync(program, [flag], { encoding: 'utf8' }).stdout;
  return [
    ...all(printed('--PrintAttributes=ns3::SlotwiseFfMacScheduler'), /--ns3::Slotwise\w+::(\w+=\[.*\])/g).map(
      (text) => `attribute ${text}`,
    ),
    ...all(printed('--PrintHelp').split('General Arguments')[0], /^ +(--\w+):/gm).map((flag) => `video-calls ${flag}`),
  ];
}

export async function readSurface(root) {
  const surface = { offered: new Set(), demanded: new Set(), limits: {} };
  const cli = join(root, 'dist/cli/main.js');
  await readService(cli, surface);
  const declared = all(readFileSync(join(root, 'dist/index.d.ts'), 'utf8'), /\{([^}]*)\}/g);
  const python = execFileSync('python3', ['-B', '-c', PYTHON], { cwd: join(root, 'clients/python'), encoding: 'utf8' });
  for (const fact of [
    ...Object.entries(await import(pathToFileURL(join(root, 'dist/index.js')))).map(
      ([name, value]) => `export ${typeof value} ${name}`,
    ),
    ...declared.flatMap((list) => all(list, /(\w+)\s*(?:,|$)/g)).map((name) => `export declared ${name}`),
    ...readCommands(cli),
    ...(await readVariables(root)),
    ...all(python, /^(.+)$/gm).map((line) => `python ${line}`),
    ...readOctave(join(root, 'clients/octave')),
    ...readNs3(join(root, 'clients/ns3/build/video-calls')),
  ])
    surface[/^python .*: needs /.test(fact) ? 'demanded' : 'offered'].add(fact);
  return { offered: [...surface.offered].sort(), demanded: [...surface.demanded].sort(), limits: surface.limits };
}

/** What a program written against `release` would lose. */
export function breaksOf(release, now) {
  const existed = (fact) => release.offered.some((old) => old.startsWith(`${fact.split(': ')[0]}: `));
  const isTighter = ([key, limit]) =>
    release.offered.includes(key.replace(/ \w+$/, '')) &&
    (/ min\w+$/.test(key) ? limit > (release.limits[key] ?? -Infinity) : limit < (release.limits[key] ?? Infinity));
  return [
    ...release.offered.filter((fact) => !now.offered.includes(fact)).map((fact) => `gone: ${fact}`),
    ...now.demanded.filter((fact) => existed(fact) && !release.demanded.includes(fact)).map((fact) => `new: ${fact}`),
    ...Object.entries(now.limits)
      .filter(isTighter)
      .map(([key]) => `tighter: ${key}`),
  ];
}

if (import.meta.url === pathToFileURL(process.argv[1]).href)
  console.log(JSON.stringify(await readSurface(resolve(process.argv[2])), null, 2));
