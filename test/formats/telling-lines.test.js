import t from 'tap';
import { tellingLines, tellingText } from '#src/formats/telling-lines.js';

const chatter = (count) => Array.from({ length: count }, (_, index) => `compiling part ${index}`);

/** The lines that begin with `>` are the telling ones. */
const CASES = {
  gcc: `cc -Werror -c error.c
a.c:2:7: warning: unused variable 'b' [-Wunused-variable]
    2 |   int b;
>a.c:3:10: error: 'c' undeclared (first use in this function)
>    3 |   return c;
>      |          ^
a.c:3:10: note: each undeclared identifier is reported only once
make: *** [Makefile:2: all] Error 1`,
  go: `# example.org/sums
>./sums.go:5:9: undefined: carry`,
  rustc: `   Compiling sums v0.1.0
>error[E0425]: cannot find value \`c\` in this scope
> --> src/lib.rs:2:5
>  |
>2 |     c

error: could not compile \`sums\` (lib) due to 1 previous error`,
  tsc: `sums@1.0.0 build
>src/a.ts(3,7): error TS2322: Type 'string' is not assignable to type 'number'.
npm error Lifecycle script \`build\` failed with error:
npm error code 2`,
  eslint: `src/fine.js
  1:1  warning  Unexpected console statement  no-console

>src/a.js
  1:1  warning  Unexpected console statement  no-console
>  3:7  error  'b' is never used  no-unused-vars
  4:1  warning  Unexpected console statement  no-console`,
  python: `Traceback (most recent call last):
  File "run.py", line 9, in <module>
    main()
>  File "sums.py", line 4, in main
>    return 1 / 0
>ZeroDivisionError: division by zero`,
  node: `✔ reports Error: none
>\x1b[31mTypeError: b is not a function\x1b[0m
>    at sum (src/a.js:3:9)
    at Module._compile (node:internal/modules/cjs/loader:1:1)`,
  maven: `[INFO] Compiling 2 source files
>[ERROR] src/main/java/A.java:[3,9] cannot find symbol
[INFO] BUILD FAILURE
[ERROR] src/main/java/A.java:[3,9] cannot find symbol
[ERROR] -> [Help 1]`,
  javac: `>A.java:1: error: cannot find symbol
>class A { B b; }
>          ^
1 error`,
  panic: `>thread 'main' panicked at src/lib.rs:2:9:
>assertion failed
>  left: 1
note: run with RUST_BACKTRACE=1`,
  shell: `starting
>sh: 2: pytset: not found`,
};

for (const [tool, marked] of Object.entries(CASES)) {
  const lines = marked.split('\n');
  const wanted = [...lines.keys()].filter((index) => lines[index].startsWith('>'));
  t.same(tellingLines(lines.map((line) => line.replace(/^>/, ''))), wanted, tool);
}

const errors = Array.from({ length: 500 }, (_, index) => `a.c:${index + 1}:1: error: bad`);
t.same(tellingLines([...chatter(100), ...errors], 3), [100, 101, 102], 'the first errors, and no more than asked for');
t.same(
  tellingLines(['0 errors', 'the upload failed', 'see error.log', ...chatter(50), '', 'giving up'], 4),
  [1, 52, 54],
  'without a stated error, the mentions and the end',
);
t.same(
  tellingLines(['Error: no cache', ...chatter(50), 'too big']),
  [0, 49, 50, 51],
  'the end too, when it is far from the last error',
);
t.same(tellingLines(['', ' ']), []);
t.equal(tellingText('fine\r\n\x1b[31mError: no\x1b[0m\r\n'), 'Error: no');
