import type { RecipeStep } from '../../../api/recipe.js';
import { quote, REPORTS, reportingOutput, words, type ProjectKind } from './project.js';

const PROJECT = /\.(cs|fs|vb)proj$/;
const TESTS = /Microsoft\.NET\.Test\.Sdk|MSTest\.Sdk|<IsTestProject>\s*true|Include="(xunit|NUnit|MSTest)\b/i;

export const dotnet: ProjectKind = {
  name: 'dotnet',
  marker: /\.slnx?$/,
  isUnmarked: (root) => root.matching(PROJECT).some((file) => !/^(examples?|samples?|docs)\//i.test(file)),
  detect(folder) {
    const projects = folder.matching(PROJECT);
    // Visual Studio has solutions for C++ too.
    if (projects.length === 0) return undefined;
    const [solution] = folder.matching(/^[^/]*\.slnx?$/);
    const testProjects = projects.filter((file) => TESTS.test(folder.read(file)));
    const shared = folder.readAll(/(^|\/)Directory\.Build\.(props|targets)$/);
    const hasTests = testProjects.length > 0 || TESTS.test(shared);
    const coverlet = hasTests && (folder.readAll(PROJECT) + shared).includes('coverlet.collector');
    // Named outright, as `dotnet` refuses to choose between two files.
    const each = (files: string[], command: (file: string) => string): string => {
      const commands = (solution ? [solution] : files).map((file) => command(quote(file)));
      return commands.length > 1 ? `{ ${commands.join('; ')}; }` : commands.join('');
    };
    const results = `${REPORTS}/dotnet`;
    const steps: RecipeStep[] = [
      {
        id: 'build',
        cache: [{ paths: ['~/.nuget/packages'], key: ['**/*.*proj', ...folder.matching(/^Directory\..*\.props$/)] }],
        ...reportingOutput(
          each(projects, (file) => `dotnet build ${file}`),
          'msbuild',
          'dotnet.log',
        ),
      },
    ];
    if (hasTests) {
      const flags = words(
        `--no-build --logger trx --results-directory ${results}`,
        coverlet && "--collect 'XPlat Code Coverage'",
      );
      steps.push({
        id: 'test',
        run: each(testProjects.length > 0 ? testProjects : projects, (file) => `dotnet test ${file} ${flags}`),
        reports: [
          { format: 'trx', file: `${results}/*.trx` },
          ...(coverlet ? [{ format: 'cobertura' as const, file: `${results}/*/coverage.cobertura.xml` }] : []),
        ],
      });
    }
    const notes = hasTests ? (coverlet ? [] : ['For coverage, add coverlet.collector.']) : ['It has no tests yet.'];
    return { title: '.NET', needs: ['dotnet'], notes, steps };
  },
};
