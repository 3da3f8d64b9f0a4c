import path from 'node:path';
import type { Checkout } from './checkout.js';

/** Finds Go's import paths in a checkout, by its go.mod files. */
export class GoModules {
  /** The longest name first, as one module may lie within another. */
  private modules?: { name: string; directory: string }[];
  private readonly tests = new Map<string, Map<string, string>>();

  constructor(private readonly checkout: Checkout | undefined) {}

  /** The path in the repository of a package's directory or file. */
  pathOf(importPath: string): string | undefined {
    const found = this.resolve(importPath);
    return found && this.checkout?.relative(found);
  }

  /** The file that declares a test, or the test that a subtest is in. */
  fileOfTest(packagePath: string, test: string): string | undefined {
    const files = this.tests.get(packagePath) ?? this.testsIn(packagePath);
    this.tests.set(packagePath, files);
    return files.get(test.split('/')[0] ?? '');
  }

  private testsIn(packagePath: string): Map<string, string> {
    const [files, directory, { checkout }] = [new Map<string, string>(), this.resolve(packagePath), this];
    if (!checkout || !directory) return files;
    for (const entry of checkout.tree.entriesOf(directory).filter(({ name }) => name.endsWith('_test.go'))) {
      const file = path.join(directory, entry.name);
      for (const [, name = ''] of checkout.tree
        .read(file)
        .matchAll(/^func ((?:Test|Example|Fuzz|Benchmark)[^\s(]*)\(/gm))
        files.set(name, checkout.relative(file));
    }
    return files;
  }

  private resolve(importPath: string): string | undefined {
    if (!this.checkout) return undefined;
    const { tree, starts } = this.checkout;
    this.modules ??= [...new Set([...starts.map((start) => path.join(start, 'go.mod')), ...tree.endingWith('go.mod')])]
      .flatMap((file) => {
        const name = /^\ufeff?[ \t]*module[ \t]+"?([^\s"]+)/m.exec(tree.read(file))?.[1];
        return name ? { name, directory: path.dirname(file) } : [];
      })
      .sort((a, b) => b.name.length - a.name.length);
    const module = this.modules.find(({ name }) => `${importPath}/`.startsWith(`${name}/`));
    return module && path.join(module.directory, importPath.slice(module.name.length));
  }
}
