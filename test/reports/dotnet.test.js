import t from 'tap';
import { columns, read } from '../support/reports.js';

t.test('NUnit 2', async (t) => {
  const xml = `<test-results total="1"><test-suite name="T"><results>
    <test-case name="N.T.Old" executed="True" success="True" time="0,5"/>
    <test-case name="N.T.Off" executed="False"/>
    <test-case name="N.T.Sum(1.5)" executed="True" result="Error" success="False">
      <failure><message>boom</message><stack-trace>at Sum</stack-trace></failure>
    </test-case>
    <test-case name="N.T.Unsure" executed="True" result="Inconclusive" success="False"/>
  </results></test-suite></test-results>`;
  t.same(columns(await read('nunit', xml), 'fixture', 'name', 'status', 'duration', 'traceback'), [
    'N.T|Old|success|0.5|',
    'N.T|Off|ignore||',
    'N.T|Sum(1.5)|error||boom\nat Sum',
    'N.T|Unsure|ignore||',
  ]);
});

t.test('NUnit 3', async (t) => {
  const xml = `<test-run><test-suite fullname="N.T" result="Failed" site="TearDown">
    <test-case name="A" fullname="N.T(2).A" classname="N.T" result="Passed" duration="0.1"/>
    <test-case name="B" fullname="N.T.B" result="Failed"/>
    <test-case name="C" fullname="N.T.C" result="Failed" label="Error"/>
    <test-case name="D" fullname="N.T.D" result="Skipped" label="Explicit"/>
  </test-suite></test-run>`;
  const told = [];
  const items = await read('nunit', xml, { onBrokenRun: (text) => told.push(text) });
  t.same(columns(items, 'fixture', 'name', 'status'), [
    'N.T(2)|A|success',
    'N.T|B|failure',
    'N.T|C|error',
    'N.T|D|ignore',
  ]);
  t.same(told, ['the suite N.T failed in its tear-down']);
});

const results = `<Results>
  <UnitTestResult testId="0" testName="N.X.Fact" outcome="Passed" duration="01:01:01.5000000"/>
  <UnitTestResult testId="1" testName="Rows" outcome="Failed"><InnerResults>
    <UnitTestResult testId="1" testName="Rows (1.5)" outcome="Failed">
      <Output><ErrorInfo><Message>no</Message><StackTrace>at Rows</StackTrace></ErrorInfo></Output>
    </UnitTestResult>
    <UnitTestResult testId="1" testName="Rows (2)" outcome="NotExecuted"/>
  </InnerResults></UnitTestResult>
  <UnitTestResult testId="2" testName="Orphan" outcome="Timeout"/>
</Results>`;
const definitions = `<TestDefinitions>
  <UnitTest id="1"><TestMethod className="N.M, N, Version=1.0" name="Rows"/></UnitTest>
</TestDefinitions>`;

t.test('TRX, with the definitions before or after the results', async (t) => {
  for (const body of [results + definitions, definitions + results]) {
    const items = await read('trx', `<TestRun xmlns="urn:any">${body}</TestRun>`);
    t.same(columns(items, 'fixture', 'name', 'status', 'duration', 'traceback').sort(), [
      'N.M|Rows (1.5)|failure||no\nat Rows',
      'N.M|Rows (2)|ignore||',
      'N.X|Fact|success|3661.5|',
      '|Orphan|error||',
    ]);
  }
});
