// npm's "prepare" step: builds the package, also where npm has not installed the compiler.
import { execSync } from 'node:child_process';
import { existsSync, mkdirSync, realpathSync, rmSync } from 'node:fs';
import { join } from 'node:path';

const run = (command) => execSync(command, { stdio: 'inherit' });

// Under "npm install -g GIT_URL", npm passes -g on to the install that should fetch the build tools. That one
// fetches none, and links the temporary clone in where the package is about to be unpacked.
if (process.env._PACOTE_NO_PREPARE_ && process.env.npm_config_global === 'true') {
  const installed = join(execSync('npm root -g', { encoding: 'utf8' }).trim(), 'unring');
  if (existsSync(installed) && realpathSync(installed) === realpathSync('.')) {
    rmSync(installed);
    mkdirSync(installed);
  }
}

if (!existsSync('node_modules/typescript'))
  run(
    'npm ci --global=false --location=project --prefix=. --include=dev --ignore-scripts --no-audit --no-fund',
  );
run('npm run build --global=false');
