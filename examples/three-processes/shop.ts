import { connect, Order } from './shared.js';

const cluster = await connect();
cluster.register(Order, 'Shop', async (me) => {
  const { payload } = await me.receive('Customer');
  await me.send('Pricing', 'quote', ...payload);
  const answer = await me.receive('Pricing');
  await me.send('Customer', answer.label === 'price' ? 'total' : 'unavailable', ...answer.payload);
});
process.once('SIGTERM', () => void cluster.close());
