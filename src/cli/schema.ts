import type { Command } from 'commander';
import { editorSchemaText } from '../api/editor-schema.js';

export function register(program: Command): void {
  program
    .command('schema')
    .description('Print the JSON Schema of manifests and recipe files, for editors')
    .action(() => void process.stdout.write(editorSchemaText()));
}
