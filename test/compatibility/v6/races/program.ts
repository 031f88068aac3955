import { cue } from 'scribble-ts/runtime';
import { Hold } from './stubs/Hold.js';

export const confirm = cue<[nights: number]>('confirm');

export const Guest = Hold.role('Guest', async (me) => {
  const first = await me.receiveOr(me.cued(confirm));
  const verdict = first.label === undefined ? await first.next.send('Hotel', 'confirm', first.value[0]).receive() : first;
  const last = await verdict.next.receive();
  if (last.label === 'bye') return last.next.end(verdict.label);
  if (last.label === 'survey') throw new Error('The bill comes first.');
  const { next } = await last.next.par([(bill) => bill, async (survey) => (await survey.receive()).next]);
  return next.end(`${verdict.label} for ${last.payload[0]}`);
});

export const Hotel = Hold.role('Hotel', async (me) => {
  const first = await me.receive();
  if (first.from === null) return first.next.send('Guest', 'lapsed').send('Guest', 'bye');
  const { next } = await first.next
    .send('Guest', 'booked')
    .par([(bill) => bill.send('Guest', 'bill', 90 * first.payload[0]), (survey) => survey.send('Guest', 'survey')]);
  return next;
});
