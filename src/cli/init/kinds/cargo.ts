import { REPORTS, reportingOutput, words, type ProjectKind } from './project.js';

export const cargo: ProjectKind = {
  name: 'cargo',
  marker: /^Cargo\.toml$/,
  detect(folder, machine) {
    const isWorkspace = /^\s*\[workspace[\].]/m.test(folder.read('Cargo.toml'));
    const lock = folder.first('Cargo.lock');
    const flags = words(isWorkspace && '--workspace', lock && '--locked');
    const cache = [{ paths: ['target', '~/.cargo/registry'], key: [lock ?? 'Cargo.toml'] }];
    const test = reportingOutput(words('cargo test --no-fail-fast', flags), 'libtest', 'cargo.log');
    const file = `${REPORTS}/cargo.lcov`;
    const covers = machine.has('cargo-llvm-cov');
    return {
      title: 'Cargo',
      needs: ['cargo'],
      notes: covers ? [] : ['For coverage, install cargo-llvm-cov.'],
      covers: () => isWorkspace,
      steps: [
        { id: 'test', cache, ...test },
        // It leaves the documentation's tests out, so it cannot stand in for `cargo test`.
        ...(covers
          ? [
              {
                id: 'coverage',
                run: words('cargo llvm-cov', flags, `--lcov --output-path ${file}`),
                reports: [{ format: 'lcov' as const, file }],
              },
            ]
          : []),
      ],
    };
  },
};
