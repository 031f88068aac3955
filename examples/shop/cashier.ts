import { Order } from '../generated/Order.js';
import { Payment } from './payment.js';

/** A role with no actor behind it. After a crash it runs again, and its calls give their recorded answers. */
export const cashier = Order.role('Cashier', async (me) => {
  const bill = await me.receive();
  if (bill.label === 'soldOut') return bill.next;

  const pay = await bill.next.receive();
  const [[cents], [card]] = [bill.payload, pay.payload];
  const payment = me.ref(Payment, me.session);
  const isAccepted = await payment.charge(card, cents);
  if (!isAccepted) return pay.next.send('Seller', 'declined').send('Buyer', 'declined');

  const delivery = await pay.next.send('Seller', 'paid').receive();
  if (delivery.label === 'shipped') return delivery.next;

  await payment.refund();
  return delivery.next.send('Buyer', 'refunded');
});
