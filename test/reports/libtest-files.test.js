import t from 'tap';
import { Checkout } from '#src/reports/checkout.js';
import { readReport } from '#src/reports/readers/index.js';
import { SourceTree } from '#src/reports/source-tree.js';
import { scratch } from '../support/repository.js';

const tree = new SourceTree(
  scratch({
    'core/Cargo.toml': '[package]\nname = "shop-core"\n',
    'core/src/lib.rs': '',
    'core/src/cart.rs': '',
    'core/src/tax/mod.rs': '',
    'core/tests/api.rs': '',
    'web/Cargo.toml': '[package]\nname = "web"\n',
    'web/src/lib.rs': '',
  }),
);

for (const [why, source, crate, name, file] of [
  ['the package of that name', 'src/lib.rs', 'web', 'works', 'web/src/lib.rs'],
  ['whose dashes are underscores', 'src/lib.rs', 'shop_core', 'works', 'core/src/lib.rs'],
  ["a module's own file", 'src/lib.rs', 'shop_core', 'cart::works', 'core/src/cart.rs'],
  ['or its folder', 'src/lib.rs', 'shop_core', 'tax::works', 'core/src/tax/mod.rs'],
  ['an inline module is in the file around it', 'src/lib.rs', 'shop_core', 'cart::tests::works', 'core/src/cart.rs'],
  ['the only file of that path', 'tests/api.rs', 'api', 'works', 'core/tests/api.rs'],
  ['no guess between packages', 'src/lib.rs', 'renamed', 'cart::works', undefined],
]) {
  const output = [
    `     Running unittests ${source} (target/debug/deps/${crate}-0123456789abcdef)`,
    'running 1 test',
    `test ${name} ... ok`,
    'test result: ok. 1 passed; 0 failed; 0 ignored; 0 measured; 0 filtered out; finished in 0.00s\n',
  ];
  const bytes = (async function* () {
    yield Buffer.from(output.join('\n'));
  })();
  const found = [];
  for await (const item of (await readReport('libtest', bytes, { checkout: new Checkout(tree) })).items)
    found.push(item.file);
  t.strictSame(found, [file], why);
}
