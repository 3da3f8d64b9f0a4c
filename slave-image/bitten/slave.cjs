// The slave in a container, with the environment that its steps should have.
const { userInfo } = require('node:os');

// The script `start` has set these aside.
for (const [key, value] of Object.entries(process.env)) {
  const name = /^BITTEN_ASIDE_(.+)/.exec(key)?.[1];
  if (!name) continue;
  process.env[name] = value;
  delete process.env[key];
}

try {
  userInfo();
} catch {
  // The image has no entry for this user id, and its own ssh would refuse to run.
  process.env.PATH = `${__dirname}/bin:${process.env.PATH ?? '/usr/local/bin:/usr/bin:/bin'}`;
}

require('./bitten-slave.cjs');
