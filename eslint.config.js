import { builtinModules } from 'node:module';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

// Data flows down this list, so a folder may import only from those before it. A name in the form "core/*" stands
// for the files at the top of that folder.
const LAYERS = [
  'core/math',
  'core/model',
  'core/gcode',
  'core/plan',
  'core/compensate',
  'core/emit',
  'core/simulate',
  'core/*',
  'files',
  'profile',
  'klipper',
  'methods',
  'calibrate',
  'advice',
  'host',
  'app',
];
/** The files at the top of core/ that put its stages together. Any stage may use the others. */
const CORE_TOP = 'contract|pipeline|process-bytes|summary';
const NODE_GLOBALS = ['Buffer', 'process', 'require', 'setImmediate'];

// The packaged command runs on Debian 12's Node.
const NOT_IN_NODE_18 = [
  ...['toSorted', 'toReversed', 'toSpliced', 'with', 'groupBy', 'withResolvers', 'fromAsync'].map(
    (property) => ({ property }),
  ),
  { object: 'AbortSignal', property: 'any' },
].map((name) => ({ ...name, message: 'Node 18 lacks it.' }));

const pathOf = (layer) =>
  layer === 'core/*' ? `(core/)?(${CORE_TOP})\\.js` : `${layer.replace('core/', '(core/)?')}/`;

const oneWayImports = LAYERS.map((layer, index) => {
  const isCore = layer.startsWith('core/');
  const later = LAYERS.slice(index + 1).filter((name) => !(isCore && name === 'profile'));
  const patterns = [
    {
      regex: `^(\\.\\./)+(${[...later.map(pathOf), '(index|methods)\\.js'].join('|')})`,
      message: `${layer} may import only from folders that come before it.`,
    },
  ];
  if (isCore)
    patterns.push(
      {
        regex: `^(node:|(${builtinModules.join('|')})$)|package-root`,
        message: 'The core imports nothing from Node.',
      },
      { regex: '/profile/', allowTypeImports: true, message: "The core takes only the profile's types." },
    );
  return {
    files: [layer === 'core/*' ? 'src/core/*.ts' : `src/${layer}/**/*.ts`],
    rules: {
      '@typescript-eslint/no-restricted-imports': ['error', { patterns }],
      'no-restricted-globals': ['error', ...(isCore ? NODE_GLOBALS : [])],
    },
  };
});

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
