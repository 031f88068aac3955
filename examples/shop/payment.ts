import { defineActor } from 'scribble-ts/actors';
import { bank } from './bank.js';

/** The payment for one order, whose id is its key. */
export const Payment = defineActor('Payment', {
  state: { chargeKey: '' },
  methods: {
    /** Says whether the card was accepted. */
    async charge(self, card: string, cents: number) {
      // An effect that a crash cuts short runs again with the same key, so the bank can tell.
      const { key, isAccepted } = await self.effect('charge', async ({ key }) => ({
        key,
        isAccepted: await bank.charge(key, card, cents),
      }));
      self.state.chargeKey = key;
      return isAccepted;
    },
    async refund(self) {
      await self.effect('refund', () => bank.refund(self.state.chargeKey));
    },
  },
});
