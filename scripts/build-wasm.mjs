// Compiles each folder's AssemblyScript to WebAssembly, and writes it as a module that needs no file access to load.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';

const FOLDERS = ['solver/antennas', 'json'];
const MAX_INLINED_NODES = 120;

function stampOf(source) {
  const inputs = [
    'scripts/build-wasm.mjs',
    new URL(import.meta.resolve('assemblyscript/package.json')),
    `${source}/constants.ts`,
    ...readdirSync(`${source}/assembly`).map((name) => `${source}/assembly/${name}`),
  ];
  const hash = createHash('sha256');
  for (const path of inputs) hash.update(readFileSync(path));
  return `// Built from sources with the SHA-256 ${hash.digest('hex')}.\n`;
}

async function compile(source) {
  const { main } = await import('assemblyscript/asc');
  const { default: binaryen } = await import('assemblyscript/binaryen');
  // --debug keeps the functions' names for profiles. Warning 112 is about vectors that never leave the module.
  const flags = '-O3 --enable simd --runtime stub --noAssert --debug --disableWarning 112 -o module.wasm'.split(' ');
  // V8 in Node 20 inlines nothing in WebAssembly, and a call spills every vector register.
  const inline = (module) => {
    binaryen.setAlwaysInlineMaxSize(MAX_INLINED_NODES);
    module.runPasses(['inlining-optimizing']);
  };
  let bytes;
  const { error } = await main([`${source}/assembly/index.ts`, ...flags], {
    stderr: process.stderr,
    writeFile: (name, contents) => {
      if (name.endsWith('.wasm')) bytes = contents;
    },
    transforms: [{ afterCompile: inline }],
  });
  if (error) throw error;
  return Buffer.from(bytes);
}

for (const folder of FOLDERS) {
  const [stamp, target] = [stampOf(`src/${folder}`), `dist/${folder}/simd-module.js`];
  // Loading the compiler takes longer than all the rest of the build.
  if (existsSync(target) && readFileSync(target, 'utf8').startsWith(stamp)) continue;
  const bytes = await compile(`src/${folder}`);
  mkdirSync(`dist/${folder}`, { recursive: true });
  writeFileSync(target, `${stamp}export const SIMD_MODULE = '${bytes.toString('base64')}';\n`);
}
