// What the compiler leaves undone: the pages' static files, and a command that can be run.
import { chmodSync, cpSync } from 'node:fs';

for (const folder of ['dashboard', 'emulation/page'])
  cpSync(`src/${folder}`, `dist/${folder}`, { recursive: true, filter: (path) => !path.endsWith('.ts') });
chmodSync('dist/cli/main.js', 0o755);
