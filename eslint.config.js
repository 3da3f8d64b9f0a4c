import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';
import imports from './scripts/import-rules.js';

/** From the top down, as docs/architecture.md describes them. */
const MASTER_LAYERS = [
  ['src/cli'],
  ['operator', 'src/trac'],
  ['src/app'],
  ['src/controllers', 'src/notify', 'src/web'],
  ['src/forges', 'src/master/protocol'],
  ['src/master/dispatch', 'src/master/backup'],
  ['src/master/shards'],
  ['src/master/history'],
  ['src/master/builds', 'src/master/auth', 'src/master/caches'],
  ['src/master'],
  ['src/sources', 'src/store'],
];
const SHARED_LAYERS = [['src/protocol', 'src/recipe'], ['src/reports'], ['src/api'], ['src/formats']];
const LAYERS = [MASTER_LAYERS[0], ['src/slave'], ...MASTER_LAYERS.slice(1), ...SHARED_LAYERS];
const masterFolders = MASTER_LAYERS.flat().map((folder) => folder.replace('src/', ''));

export default defineConfig(
  { ignores: ['dist', '.tap', '.bitten', 'test/fixtures'] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { eqeqeq: 'error', 'max-depth': ['error', 4], 'no-control-regex': 'off' },
  },
  {
    files: ['**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
      'max-lines': ['error', 400],
    },
  },
  {
    files: ['src/**/*.ts', 'operator/**/*.ts'],
    plugins: { imports },
    rules: { 'imports/no-cycle': 'error', 'imports/downward': ['error', LAYERS] },
  },
  { files: ['src/**'], rules: { 'no-restricted-imports': ['error', { patterns: [{ regex: '^@kubernetes/' }] }] } },
  {
    files: ['src/slave/**'],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [{ regex: `^(\\.\\./)+(${masterFolders.join('|')})/` }, { regex: '^@kubernetes/' }] },
      ],
    },
  },
);
