// What the compiler leaves undone: the dashboard's static files, and a command that can be run.
import { chmodSync, cpSync } from 'node:fs';

cpSync('src/dashboard', 'dist/dashboard', { recursive: true, filter: (path) => !path.endsWith('.ts') });
chmodSync('dist/cli/main.js', 0o755);
