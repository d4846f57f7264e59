import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

export default typescript.config(
  { ignores: ['dist/', '**/node_modules/'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: ['error', 'smart'], curly: ['error', 'multi-line'] } },
  {
    files: ['**/*.ts'],
    extends: [typescript.configs.recommended],
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }],
    },
  },
  {
    files: ['launcher/**/*.ts'],
    rules: {
      'no-restricted-syntax': ['error', { selector: 'ForInStatement', message: 'Apps add to Object.prototype.' }],
      'no-restricted-imports': [
        'error',
        { patterns: [{ regex: '^(?!node:|\\.)|/src/', message: 'The launcher imports only Node built-ins.' }] },
      ],
    },
  },
  // The corpus holds odd code on purpose.
  { ignores: ['fixtures/parity/'] },
);
