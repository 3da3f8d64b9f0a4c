import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { messageOf } from '../../formats/errors.js';
import { toolOf } from '../../recipe/namespaces.js';
import { enableOptimiser } from '../v8-flags.js';
import { Exit, ExitError } from '../exit.js';
import type { Command, Plugin } from '../plugin.js';

type Commands = Record<string, Command>;

/** By tool. Each is loaded when a recipe first uses it, which keeps the slave's start quick and its memory small. */
const PROGRAM_COMMANDS: Record<string, () => Promise<Commands>> = {
  '': async () => ({ attach: (await import('./attach.js')).attach }),
  bitten: async () => (await import('./bitten.js')).bittenCommands,
  c: async () => (await import('./c.js')).cCommands,
  git: async () => (await import('./git.js')).gitCommands,
  hg: async () => (await import('./hg.js')).hgCommands,
  java: async () => (await import('./java.js')).javaCommands,
  php: async () => (await import('./php.js')).phpCommands,
  python: async () => (await import('./python.js')).pythonCommands,
  sh: async () => (await import('./sh.js')).shCommands,
  svn: async () => (await import('./svn.js')).svnCommands,
  xml: async () => (await import('./xml.js')).xmlCommands,
};

function own<T>(table: Record<string, T> | undefined, key: string): T | undefined {
  return table && Object.hasOwn(table, key) ? table[key] : undefined;
}

export class CommandRegistry {
  private constructor(private readonly plugins: Plugin[]) {}

  static async load(pluginFiles: readonly string[]): Promise<CommandRegistry> {
    return new CommandRegistry((await Promise.all(pluginFiles.map(loadPlugins))).flat());
  }

  /** A plugin's command comes before a built-in one, and a later plugin's before an earlier one's. */
  async find(namespace: string, name: string): Promise<Command | undefined> {
    const plugin = this.plugins.findLast((each) => each.namespace === namespace && own(each.commands, name));
    if (plugin) return plugin.commands[name];
    const tool = namespace === '' ? '' : toolOf(namespace);
    if (tool === undefined) return undefined;
    const command = own(await own(PROGRAM_COMMANDS, tool)?.(), name);
    if (command) return command;
    enableOptimiser();
    return own(own((await import('./results/index.js')).resultCommands, tool), name);
  }
}

async function loadPlugins(file: string): Promise<Plugin[]> {
  try {
    const module = (await import(pathToFileURL(path.resolve(file)).href)) as { default?: Plugin | Plugin[] };
    return [module.default].flat().map(checkPlugin);
  } catch (error) {
    throw new ExitError(Exit.io, `Cannot load the plugin ${file}: ${messageOf(error)}`);
  }
}

function checkPlugin(plugin: Plugin | undefined): Plugin {
  if (typeof plugin?.namespace !== 'string' || typeof plugin.commands !== 'object' || !plugin.commands) {
    throw new Error('its default export must be {namespace, commands}, or a list of those');
  }
  for (const [name, command] of Object.entries<Command | undefined>(plugin.commands)) {
    if (typeof command?.run !== 'function') throw new Error(`its command "${name}" has no function "run"`);
  }
  return plugin;
}
