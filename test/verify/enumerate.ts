// Judges all small protocols up to larger bounds than the tests have time for:
//   npm run enumerate -- --messages 3 --choices 1 --loops 2 --roles 3 [--unannounced] [--everywhere]
import { parseArgs } from 'node:util';
import { judge } from './judge.js';
import { SETTINGS, type Setting } from './settings.js';
import { smallProtocols } from './small-protocols.js';

const { values } = parseArgs({
  options: {
    messages: { type: 'string', default: '3' },
    choices: { type: 'string', default: '1' },
    loops: { type: 'string', default: '1' },
    roles: { type: 'string', default: '3' },
    unannounced: { type: 'boolean', default: false },
    everywhere: { type: 'boolean', default: false },
  },
});

function bound(name: 'messages' | 'choices' | 'loops' | 'roles') {
  if (!/^[0-6]$/.test(values[name])) throw new Error(`--${name} takes a number from 0 to 6, not "${values[name]}".`);
  return Number(values[name]);
}

const bounds = {
  messages: bound('messages'),
  choices: bound('choices'),
  loops: bound('loops'),
  roles: bound('roles'),
  announced: !values.unannounced,
};

function* sources(setting: Setting) {
  for (const small of smallProtocols(bounds)) yield setting(small);
}

for (const [name, setting] of Object.entries(SETTINGS)) {
  if (name !== 'alone' && !values.everywhere) continue;
  const { total, accepted, wronglyAccepted } = judge(sources(setting));
  console.log(`${name}: ${total} protocols, ${accepted} accepted, ${wronglyAccepted.length} wrongly`);
  for (const text of wronglyAccepted.slice(0, 10)) console.log(`${text}\n`);
  if (wronglyAccepted.length > 0) process.exitCode = 1;
}
