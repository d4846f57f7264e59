import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

const NO_FOR_IN = { selector: 'ForInStatement', message: 'Apps add to Object.prototype.' };
const ONLY_BUILT_INS = { regex: '^(?!node:|\\.)|/src/', message: 'The launcher imports only Node built-ins.' };
const BEHIND_THE_DOOR = 'Only launcher/node knows the internals of Node. Give it a typed operation.';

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
      'no-restricted-syntax': ['error', NO_FOR_IN],
      'no-restricted-imports': ['error', { patterns: [ONLY_BUILT_INS] }],
    },
  },
  // floors.js keeps whole files behind the door. These rules cover the untyped exports of the others.
  {
    files: ['launcher/**/*.ts'],
    ignores: ['launcher/node/**'],
    rules: {
      'no-restricted-syntax': [
        'error',
        NO_FOR_IN,
        { selector: 'Literal[value=/^internal\\u002F/]', message: BEHIND_THE_DOOR },
        { selector: 'MemberExpression[computed=false][property.name=/^(binding|_.*)$/]', message: BEHIND_THE_DOOR },
      ],
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            ONLY_BUILT_INS,
            { regex: '/node/', importNamePattern: '^(commonJs|esModule|whenEsModule)Loader', message: BEHIND_THE_DOOR },
          ],
        },
      ],
    },
  },
  // The corpus holds odd code on purpose.
  { ignores: ['fixtures/parity/'] },
);
