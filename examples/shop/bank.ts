// A stand-in for the world outside. Like a real bank, it does nothing new when a request is repeated with its key.

export const GOOD_CARD = 'card 4242';
export const BAD_CARD = 'card 0002';

const charges = new Map<string, number>();

export const bank = {
  /** Says whether the card was accepted. */
  charge(key: string, card: string, cents: number): Promise<boolean> {
    if (card === BAD_CARD) return Promise.resolve(false);
    if (!charges.has(key)) console.log(`  The bank charges ${cents} cents to ${card}.`);
    charges.set(key, cents);
    return Promise.resolve(true);
  },
  /** Takes the key of the charge. */
  refund(key: string): Promise<void> {
    if (charges.has(key)) console.log(`  The bank refunds ${charges.get(key)} cents.`);
    charges.delete(key);
    return Promise.resolve();
  },
};
