import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

// Data flows down this list, so a folder may import only from those before it.
const LAYERS = [
  'files',
  'math',
  'model',
  'profile',
  'gcode',
  'motion',
  'travels',
  'compensation',
  'emit',
  'simulation',
  'pipeline',
  'pulses',
  'study',
  'methods',
  'tuning',
  'measuring',
  'moonraker',
  'report',
  'workflows',
  'ui',
  'cli',
];

// The packaged command runs on Debian 12's Node.
const NOT_IN_NODE_18 = [
  ...['toSorted', 'toReversed', 'toSpliced', 'with', 'groupBy', 'withResolvers', 'fromAsync'].map(
    (property) => ({ property }),
  ),
  { object: 'AbortSignal', property: 'any' },
].map((name) => ({ ...name, message: 'Node 18 lacks it.' }));

const oneWayImports = LAYERS.map((layer, index) => ({
  files: [`src/${layer}/**/*.ts`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          {
            regex: `^(\\.\\./)+(${[...LAYERS.slice(index + 1).map((later) => `${later}/`), 'index\\.js', 'methods\\.js'].join('|')})`,
            message: `${layer}/ may import only from folders that come before it in the pipeline.`,
          },
        ],
      },
    ],
  },
}));

export default defineConfig(
  { ignores: ['dist', 'demo', 'release'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    files: ['src/**/*.ts'],
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      'no-restricted-properties': ['error', ...NOT_IN_NODE_18],
    },
  },
  {
    files: ['**/*.js', '**/*.mjs'],
    languageOptions: {
      globals: { console: 'readonly', performance: 'readonly', process: 'readonly', URL: 'readonly' },
    },
  },
  {
    // A single executable can start only from CommonJS.
    files: ['**/*.cjs'],
    languageOptions: { sourceType: 'commonjs', globals: { Buffer: 'readonly', process: 'readonly' } },
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  oneWayImports,
);
