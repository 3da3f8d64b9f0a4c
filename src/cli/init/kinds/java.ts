import type { RecipeStep } from '../../../api/recipe.js';
import type { Folder } from './folder.js';
import { quote, REPORTS, reporting, words, type Project, type ProjectKind } from './project.js';

interface Commands {
  cache: RecipeStep['cache'];
  build: string;
  test: { run: string; file: string };
  /** A step of its own, as failing tests keep the tool from going on to it. */
  coverage?: { run: string; file: string };
}

function stepsOf(folder: Folder, { cache, build, test, coverage }: Commands): Pick<Project, 'steps' | 'notes'> {
  if (folder.matching(/(^|\/)(src\/\w*[tT]est|tests?)\/.*\.(java|kt|groovy|scala)$/).length === 0)
    return { steps: [{ id: 'build', cache, run: build }], notes: ['It has no tests yet.'] };
  const tests: RecipeStep = { id: 'test', cache, run: test.run, reports: [{ format: 'junit', file: test.file }] };
  if (!coverage) return { steps: [tests], notes: ["For coverage, add JaCoCo's plugin."] };
  return {
    steps: [tests, { id: 'coverage', run: coverage.run, reports: [{ format: 'jacoco', file: coverage.file }] }],
  };
}

export const maven: ProjectKind = {
  name: 'maven',
  marker: /^pom\.xml$/,
  detect(folder) {
    // A profile is not active unless it is asked for, and pluginManagement only says how a plugin would be used.
    const poms = folder
      .readAll(/(^|\/)pom\.xml$/)
      .replace(/<!--[^]*?-->|<(profiles|pluginManagement)>[^]*?<\/\1>/g, '');
    const wrapped = folder.has('mvnw') && folder.has('.mvn/wrapper/maven-wrapper.properties');
    const mvn = `${wrapped ? 'sh mvnw' : 'mvn'} --batch-mode --no-transfer-progress`;
    const jacoco = poms.includes('jacoco-maven-plugin') && poms.includes('prepare-agent');
    const anywhere = poms.includes('<module>') ? '**/' : '';
    const commands: Commands = {
      cache: [{ paths: ['~/.m2/repository'], key: [`${anywhere}pom.xml`] }],
      build: `${mvn} compile`,
      test: { run: `${mvn} --fail-at-end test`, file: `${anywhere}target/surefire-reports/TEST-*.xml` },
      ...(jacoco && { coverage: { run: `${mvn} jacoco:report`, file: `${anywhere}target/site/jacoco/jacoco.xml` } }),
    };
    return { title: 'Maven', needs: [wrapped ? 'java' : 'mvn'], ...stepsOf(folder, commands) };
  },
};

/** JaCoCo's plugin writes only HTML unless it is told otherwise. The setting was renamed in Gradle 6.1. */
const XML_COVERAGE = `allprojects { afterEvaluate { tasks.withType(JacocoReport) {
  def xml = reports.xml
  xml.hasProperty("required") ? xml.required.set(true) : xml.setEnabled(true)
} } }`;

export const gradle: ProjectKind = {
  name: 'gradle',
  marker: /^(build|settings)\.gradle(\.kts)?$/,
  detect(folder) {
    const scripts = folder.readAll(/\.gradle(\.kts)?$/).replace(/^\s*\/\/.*/gm, '');
    const wrapped = folder.has('gradlew') && folder.has('gradle/wrapper/gradle-wrapper.jar');
    const command = words(wrapped ? 'sh gradlew' : 'gradle', '--no-daemon --console=plain');
    const jacoco = /(\bid|plugin\s*[:=])\s*\(?\s*['"]jacoco['"]|[{;\n]\s*`?jacoco`?\s*[;}\n]/.test(scripts);
    const settings = `${REPORTS}/jacoco.gradle`;
    const report = reporting(
      `echo ${quote(XML_COVERAGE)} > ${settings}`,
      `${command} --init-script ${settings} jacocoTestReport`,
    );
    const paths = ['~/.gradle/caches/modules-2', ...(wrapped ? ['~/.gradle/wrapper'] : [])];
    const commands: Commands = {
      cache: [
        { paths, key: ['**/*.gradle', '**/*.gradle.kts', ...folder.matching(/^gradle\/.*\.(toml|properties)$/)] },
      ],
      build: `${command} assemble`,
      // Gradle would not run tests whose inputs are as before.
      test: {
        run: `${command} --continue --no-build-cache cleanTest test`,
        file: '**/build/test-results/**/TEST-*.xml',
      },
      ...(jacoco && { coverage: { run: report, file: '**/build/reports/jacoco/test/*.xml' } }),
    };
    return { title: 'Gradle', needs: [wrapped ? 'java' : 'gradle'], ...stepsOf(folder, commands) };
  },
};
