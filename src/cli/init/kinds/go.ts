import { REPORTS, reportingOutput, type ProjectKind } from './project.js';

/** For the log: of the JSON, only what the tests have printed. */
const AS_TEXT = String.raw`sed -E '/^\{/ {/"Output":/!d; s/.*"Output":"(.*)\\n".*/\1/; s/\\t/  /g;}'`;

export const go: ProjectKind = {
  name: 'go',
  marker: /^go\.mod$/,
  detect(folder) {
    const inner = folder.matching(/\/go\.mod$/).map((file) => file.slice(0, -'go.mod'.length));
    const sources = folder.matching(/\.go$/).filter((file) => !inner.some((dir) => file.startsWith(dir)));
    if (sources.length === 0) return undefined;
    const downloads = folder.has('go.sum') && !folder.has('vendor/modules.txt');
    const cache = [
      {
        paths: ['~/.cache/go-build', ...(downloads ? ['~/go/pkg/mod'] : [])],
        key: [folder.first('go.sum') ?? 'go.mod'],
      },
    ];
    // `./...` stops at another module.
    const project = { title: 'Go', needs: ['go'], covers: () => false };
    if (!sources.some((file) => file.endsWith('_test.go')))
      return { ...project, steps: [{ id: 'build', cache, run: 'go vet ./...' }], notes: ['It has no tests yet.'] };
    const profile = `${REPORTS}/go.cover`;
    // Without -count, a result may be one that Go remembers, which would hide a flaky test.
    const test = reportingOutput(`go test -json -count=1 -coverprofile=${profile} ./...`, 'gotest', 'go.log', AS_TEXT);
    return {
      ...project,
      steps: [{ id: 'test', cache, ...test, reports: [...test.reports, { format: 'gocover', file: profile }] }],
    };
  },
};
