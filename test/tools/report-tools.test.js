/** The readers, on what the real tools write. */
import t from 'tap';
import { runStep } from '../support/local-reports.js';
import { columns } from '../support/reports.js';
import { needs } from '../support/tools.js';

/** Runs a script in app/, and reads the files that it leaves in out/ without being told their formats. */
const reportsOf = (script, files) =>
  runStep('<sh:exec executable="sh" args="../run.sh" dir="app"/><report file="out/*"/>', {
    'run.sh': `mkdir ../out\n${script}`,
    ...Object.fromEntries(Object.entries(files).map(([name, text]) => [`app/${name}`, text])),
  }).reports;

t.test('Go', needs('go'), async (t) => {
  const { test, coverage, metric } = reportsOf(
    'go test -json -coverprofile ../out/cover ./... > ../out/tests; go test -run none -bench . -benchtime 1x ./... > ../out/bench',
    {
      'go.mod': 'module example.org/shop\n',
      'cart/cart.go': 'package cart\nfunc Sum() int { return 2 }\n',
      'cart/cart_test.go': `package cart
import "testing"
func TestSum(t *testing.T) { t.Errorf("got %d", Sum()) }
func TestPrint(t *testing.T) { t.Skip("no printer") }
func BenchmarkSum(b *testing.B) { for i := 0; i < b.N; i++ { Sum() } }`,
    },
  );
  t.same(columns(test, 'name', 'status', 'file', 'traceback', 'skipReason').sort(), [
    'TestPrint|ignore|app/cart/cart_test.go||no printer',
    'TestSum|failure|app/cart/cart_test.go|cart_test.go:3: got 2|',
  ]);
  t.same(columns(coverage, 'file', 'covered'), ['app/cart/cart.go|1']);
  t.same(columns(metric, 'name', 'unit'), ['example.org/shop/cart.BenchmarkSum|ns/op']);
});

t.test('Cargo', needs('cargo'), async (t) => {
  const { test, lint } = reportsOf(
    'cargo test --no-fail-fast > ../out/tests 2>&1; cargo check --all-targets --message-format json > ../out/lint',
    {
      'Cargo.toml': '[package]\nname = "shop"\nversion = "0.1.0"\nedition = "2021"\n',
      'src/lib.rs': 'mod cart;\npub fn open() { let idle = 1; }\n',
      'src/cart.rs': '#[test] fn works() { panic!("empty cart") }\n',
      'tests/pay.rs': '#[test] fn works() {}\n',
    },
  );
  t.same(columns(test, 'fixture', 'name', 'status', 'file'), [
    'shop|cart::works|failure|app/src/cart.rs',
    'pay|works|success|app/tests/pay.rs',
  ]);
  t.match(test[0].traceback, 'empty cart');
  t.same(columns(lint, 'file', 'line', 'type'), ['app/src/lib.rs|2|unused_variables']);
});

t.test('GCC and ESLint', needs('gcc'), async (t) => {
  const eslint = new URL('../../node_modules/.bin/eslint', import.meta.url).pathname;
  const { lint } = reportsOf(
    `gcc -Wall -c a.c b.c 2> ../out/c; "${eslint}" --no-config-lookup --rule 'no-var: 2' -f json a.js > ../out/js`,
    {
      'a.h': 'static void idle(void) {}\n',
      'a.c': '#include "a.h"\n',
      'b.c': '#include "a.h"\n',
      'a.js': '\nvar a;\n',
    },
  );
  t.same(columns(lint, 'file', 'line', 'category', 'type'), [
    'app/a.h|1|warning|-Wunused-function',
    'app/a.js|2|error|no-var',
  ]);
});
