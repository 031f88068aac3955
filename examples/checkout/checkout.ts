import { cue, type Effects, type System, type TypedSession } from 'scribble-ts/runtime';
import { Checkout, type CheckoutTypes } from '../generated/Checkout.js';
import type { Services } from './services.js';

export interface Order {
  readonly item: string;
  readonly email: string;
}

const PRICE_IN_CENTS = 2400;

/** The person has entered a card. */
export const pay = cue<[card: string]>('pay');

const customer = ({ item, email }: Order) =>
  Checkout.role('Customer', async (me) => {
    const invoice = await me.send('Shop', 'order', item, email).receive();
    const first = await invoice.next.receiveOr(invoice.next.cued(pay));
    const verdict = first.label === undefined ? await first.next.send('Shop', 'pay', ...first.value).receive() : first;
    return verdict.next.end({ parcel: verdict.label === 'confirmed' ? verdict.payload[0] : undefined });
  });

const shop = ({ bank, mail }: Services) =>
  Checkout.role('Shop', async (me) => {
    const order = await me.receive();
    const [item, email] = order.payload;
    const reserved = await order.next.send('Warehouse', 'reserve', item).receive();

    const payment = await reserved.next.send('Customer', 'invoice', PRICE_IN_CENTS).receive();
    if (payment.label === 'after') return payment.next.send('Warehouse', 'release').send('Customer', 'expired');
    const [card] = payment.payload;
    await me.effect('charge', ({ key }) => bank.charge(key, card, PRICE_IN_CENTS));

    const shipped = await payment.next.send('Warehouse', 'ship').receive();
    const [parcel] = shipped.payload;
    await me.effect('email', ({ key }) => mail.send(key, email, `Your ${item} is in the parcel ${parcel}.`));
    return shipped.next.send('Customer', 'confirmed', parcel);
  });

const warehouse = ({ stock, courier }: Services) =>
  Checkout.role('Warehouse', async (me) => {
    const request = await me.receive();
    const reservation = await me.effect('reserve', ({ key }) => stock.reserve(key, request.payload[0]).then(() => key));
    const order = await request.next.send('Shop', 'reserved').receive();
    if (order.label === 'release') {
      await me.effect('release', () => stock.release(reservation));
      return order.next;
    }
    const parcel = await me.effect('book', ({ key }) => courier.book(key));
    return order.next.send('Shop', 'shipped', parcel);
  });

/** What to do about each effect if the checkout fails. An e-mail cannot be taken back, so it is the last of them. */
const effects = ({ stock, bank, courier }: Services): Effects => ({
  reserve: { undo: ({ key }) => stock.release(key) },
  release: {},
  charge: { undo: ({ key }) => bank.refund(key) },
  book: { undo: ({ key }) => courier.cancel(key) },
  email: { final: true },
});

type CheckoutSession = TypedSession<CheckoutTypes, { Customer: ReturnType<typeof customer> }>;

export function startCheckout(system: System, services: Services, order: Order): CheckoutSession {
  const roles = { Customer: customer(order), Shop: shop(services), Warehouse: warehouse(services) };
  return system.start(Checkout, roles, { effects: effects(services) });
}
