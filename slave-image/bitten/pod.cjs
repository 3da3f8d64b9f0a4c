// The entry point in a build's pod: the slave, in a container that ends when it runs out of memory.
//
// With cgroup v2 the kernel kills the whole container. With v1 it kills one process, and the slave would report that
// as a failure of the code. Ending the container here makes both look the same to the operator.
const { readFileSync, writeFileSync } = require('node:fs');

const COUNTERS = ['/sys/fs/cgroup/memory.events', '/sys/fs/cgroup/memory/memory.oom_control'];

function kills(file) {
  try {
    return Number(/^oom_kill (\d+)$/m.exec(readFileSync(file, 'utf8'))?.[1]);
  } catch {
    return NaN;
  }
}

function endOnKillsIn(file) {
  const before = kills(file);
  const check = () => {
    if (!(kills(file) > before)) return;
    try {
      writeFileSync('/dev/termination-log', 'OOMKilled');
    } finally {
      process.exit(137);
    }
  };
  // The signal comes before the slave can report the step. The timer is for a step that outlives the killed process.
  process.on('SIGCHLD', check);
  setInterval(check, 1000).unref();
}

// A privileged container may see the node's cgroups, where the count includes the kills in other pods.
const isOwn = (file) => file.endsWith('oom_control') || /^0::\/$/m.test(readFileSync('/proc/self/cgroup', 'utf8'));

COUNTERS.filter((file) => kills(file) >= 0 && isOwn(file)).forEach(endOnKillsIn);
require('./slave.cjs');
