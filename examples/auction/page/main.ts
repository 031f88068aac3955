import { connect, type Observable } from 'scribble-ts/websocket/client';
import { Auction } from '../../generated/Auction.js';
import type { Takings } from '../takings.js';
import { bidder } from './bidder.js';

const seat = new URLSearchParams(location.hash.slice(1));
const [session, name] = [seat.get('session') ?? '', seat.get('role') === 'Right' ? 'Right' : 'Left'] as const;

const client = connect('/scribble', { credentials: seat.get('ticket') });
const role = client.play(Auction, name, bidder, { session });
const takings = client.watch(client.ref<typeof Takings>('Takings', 'all')).summary();

const element = <Kind = HTMLElement>(id: string): Kind => document.getElementById(id) as Kind;
const write = (id: string, text: string): void => void (element(id).textContent = text);
const amount = element<HTMLInputElement>('amount');

/** In React, this would be `useSyncExternalStore(subscribe, getSnapshot)`. */
function show<Snapshot>({ subscribe, getSnapshot }: Observable<Snapshot>, render: (snapshot: Snapshot) => void): void {
  render(getSnapshot());
  subscribe(() => render(getSnapshot()));
}

show(client, ({ status }) =>
  write('connection', { connecting: 'Connecting…', open: 'Online', closed: 'Offline' }[status]),
);
show(takings, ({ value }) => write('takings', value ? `Lots sold: ${value.lots}, for ${value.total} in all` : ''));
show(role, ({ state: { item, price, log, buyer }, hasTurn, error }) => {
  write('item', item);
  write('price', price > 0 ? String(price) : '');
  if (buyer) write('prompt', buyer === name ? 'It is yours.' : `Sold to ${buyer}.`);
  else write('prompt', hasTurn ? 'Your turn.' : 'Waiting for the other bidder.');
  if (error) write('problem', error.message);
  element<HTMLFieldSetElement>('moves').disabled = !hasTurn;
  amount.value = hasTurn ? String(price + 5) : '';
  element('log').replaceChildren(
    ...log.map((textContent) => Object.assign(document.createElement('li'), { textContent })),
  );
});

/** The page checks no bid, so that the server's refusals can be seen. */
function report(answer: Promise<void>): void {
  write('problem', '');
  answer.catch(({ cause }: Error) =>
    write('problem', cause ? 'A bid must be over the price, and at most 1000.' : 'Too late.'),
  );
}

element('form').addEventListener('submit', (event) => {
  event.preventDefault();
  report(role.ask('bid', [amount.valueAsNumber], { turn: role.getSnapshot().turn }));
});
element('pass').addEventListener('click', () => report(role.cue('pass')));

write('seat', `You are ${name}`);
const ticket = seat.get('rival');
if (ticket) {
  const href = `#${new URLSearchParams({ session, role: 'Right', ticket }).toString()}`;
  Object.assign(element('rival'), { href, hidden: false });
}
