import type { RecipeStep } from '../../../api/recipe.js';
import type { Folder } from '../folder.js';
import { quote, REPORTS, reporting, words, type ProjectKind } from '../project.js';

const hasTests = (folder: Folder): boolean =>
  folder.matching(/(^|\/)(src\/\w*[tT]est|tests?)\/.*\.(java|kt|groovy|scala)$/).length > 0;

function reportsOf(tests: string, coverage: string | false): RecipeStep['reports'] {
  return [{ format: 'junit', file: tests }, ...(coverage ? [{ format: 'jacoco' as const, file: coverage }] : [])];
}

const notesOf = (tests: boolean, jacoco: boolean): string[] =>
  tests ? (jacoco ? [] : ["For coverage, add JaCoCo's plugin."]) : ['It has no tests yet.'];

export const maven: ProjectKind = {
  name: 'maven',
  marker: /^pom\.xml$/,
  detect(folder) {
    // A profile is not active unless it is asked for, and pluginManagement only says how a plugin would be used.
    const poms = folder.readAll(/(^|\/)pom\.xml$/).replace(/<!--[^]*?-->|<(profiles|pluginManagement)>[^]*?<\/\1>/g, '');
    const wrapped = folder.has('mvnw') && folder.has('.mvn/wrapper/maven-wrapper.properties');
    const tests = hasTests(folder);
    const jacoco = tests && poms.includes('jacoco-maven-plugin') && poms.includes('prepare-agent');
    const anywhere = poms.includes('<module>') ? '**/' : '';
    const step: RecipeStep = {
      id: tests ? 'test' : 'build',
      cache: [{ paths: ['~/.m2/repository'], key: [`${anywhere}pom.xml`] }],
      run: words(
        wrapped ? 'sh mvnw' : 'mvn',
        '--batch-mode --no-transfer-progress --fail-at-end',
        // Maven then goes on to the coverage and to the modules that need this one. The report still fails the step.
        tests && '-Dmaven.test.failure.ignore',
        'test',
        jacoco && 'jacoco:report',
      ),
      reports: tests
        ? reportsOf(
            `${anywhere}target/surefire-reports/TEST-*.xml`,
            jacoco && `${anywhere}target/site/jacoco/jacoco.xml`,
          )
        : undefined,
    };
    return { title: 'Maven', needs: [wrapped ? 'java' : 'mvn'], notes: notesOf(tests, jacoco), steps: [step] };
  },
};

/** JaCoCo's plugin writes only HTML unless it is told otherwise. The setting was renamed in Gradle 6.1. */
const XML_COVERAGE =
  'allprojects { tasks.withType(JacocoReport) { def xml = reports.xml; xml.hasProperty("required") ? xml.required.set(true) : xml.setEnabled(true) } }';

export const gradle: ProjectKind = {
  name: 'gradle',
  marker: /^(build|settings)\.gradle(\.kts)?$/,
  detect(folder) {
    const scripts = folder.readAll(/\.gradle(\.kts)?$/).replace(/^\s*\/\/.*/gm, '');
    const wrapped = folder.has('gradlew') && folder.has('gradle/wrapper/gradle-wrapper.jar');
    const tests = hasTests(folder);
    const jacoco = tests && /(\bid|plugin\s*[:=])\s*\(?\s*['"]jacoco['"]|^\s*`?jacoco`?\s*$/m.test(scripts);
    const settings = `${REPORTS}/jacoco.gradle`;
    const command = words(
      wrapped ? 'sh gradlew' : 'gradle',
      '--no-daemon --console=plain --continue',
      jacoco && `--init-script ${settings}`,
      // Gradle would not run tests whose inputs are as before.
      tests ? '--no-build-cache cleanTest test' : 'assemble',
      jacoco && 'jacocoTestReport',
    );
    const step: RecipeStep = {
      id: tests ? 'test' : 'build',
      cache: [
        {
          paths: ['~/.gradle/caches/modules-2', ...(wrapped ? ['~/.gradle/wrapper'] : [])],
          key: ['**/*.gradle*', ...folder.matching(/^gradle\/.*\.(toml|properties)$/)],
        },
      ],
      run: jacoco ? reporting(`echo ${quote(XML_COVERAGE)} > ${settings}`, command) : command,
      reports: tests
        ? reportsOf('**/build/test-results/**/TEST-*.xml', jacoco && '**/build/reports/jacoco/test/*.xml')
        : undefined,
    };
    return { title: 'Gradle', needs: [wrapped ? 'java' : 'gradle'], notes: notesOf(tests, jacoco), steps: [step] };
  },
};
