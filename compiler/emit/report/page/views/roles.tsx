import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Code } from '../code.js';
import { Options, Toggle } from '../controls.js';
import { MachineLegend, MachinePicture } from '../machine.js';
import type { ViewProps } from './props.js';

export function RolesView({ subject: { protocol, locals } }: ViewProps): VNode {
  const [index, setIndex] = useState(0);
  const [showsText, setShowsText] = useState(true);
  const roles = protocol.roles.filter(({ regions }) => regions.length > 0);
  const role = roles[index]!;
  return (
    <>
      <div class="rail">
        <Options look="list" label="Role" options={roles.map(({ name }) => name)} index={index} onPick={setIndex} />
      </div>
      <div class="stage">
        <div class="toolbar">
          <h2>Machine of {role.name}</h2>
          <MachineLegend />
          <Toggle on={showsText} onChange={setShowsText}>
            Local protocol
          </Toggle>
        </div>
        <MachinePicture key={index} role={role} />
      </div>
      <aside class="panel wide" hidden={!showsText}>
        <h2 class="toolbar">Local protocol</h2>
        <Code key={index} label="Local protocol" text={locals[protocol.roles.indexOf(role)]!} />
      </aside>
    </>
  );
}
