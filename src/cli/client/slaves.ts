import type { Command } from 'commander';
import type { AdmittedBuild } from '../../api/build.js';
import { troubleOf, type Slave } from '../../api/slave.js';
import { asClient, type Client } from './command.js';
import { stderr, stdout, type Cell } from './terminal.js';
import { ageOf, idOf } from './wording.js';

function stateOf(slave: Slave, busy: boolean): Cell {
  const { spec, status } = slave;
  const reason = status?.conditions?.find(({ type }) => type === 'Ready')?.reason;
  if (reason === 'Silent') return [spec.paused ? 'Silent,Paused' : reason, 'red'];
  // The spec is believed before the condition, which follows it a moment later.
  if (spec.paused) return ['Paused', 'yellow'];
  const trouble = troubleOf(slave);
  if (trouble) return [trouble.reason, 'red'];
  if (busy) return ['Busy', 'cyan'];
  return reason === 'NoPlatform' ? [reason, 'red'] : ['Online', 'green'];
}

async function listSlaves({ api, json }: Client): Promise<void> {
  const list = await api.get<{ items: Slave[] }>(['slaves']);
  if (json) return stdout.json(list);
  if (list.items.length === 0) return stderr.say(`No slave has polled yet. Start one with: bitten-slave ${api.url}`);
  const running = await api.get<{ items: AdmittedBuild[] }>(['builds'], { phase: 'Running', brief: true });
  const rows = list.items.map((slave): Cell[] => {
    const { name = slave.metadata.name, properties = {}, platforms = [], lastSeen } = slave.status ?? {};
    const work = running.items.filter(({ status }) => status.slave?.name === name).map(idOf);
    const { os = '', machine = '' } = properties;
    return [name, stateOf(slave, work.length > 0), work.join(','), os, machine, ageOf(lastSeen), platforms.join(',')];
  });
  stdout.table(['NAME', 'STATE', 'BUILDS', 'OS', 'MACHINE', 'SEEN', 'PLATFORMS'], rows);
  for (const slave of list.items) {
    const trouble = troubleOf(slave);
    if (trouble) stdout.say(`${slave.status?.name ?? slave.metadata.name}: ${trouble.message}`);
  }
}

export function register(program: Command): void {
  asClient(
    program.command('slaves').description('List the slaves, with what they do and the platforms that they match'),
    [
      ['bitten slaves', 'who is there'],
      ['bitten explain bob', 'why bob is not building'],
      ['bitten pause bob', 'give bob no new builds, until bitten resume bob'],
    ],
    listSlaves,
  );
}
