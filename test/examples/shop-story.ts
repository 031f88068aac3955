const CHARGE = '  The bank charges 2400 cents to card 4242.';

/** The lines that the shop prints, less those that are empty. Either customer may win the race, in any order of lines. */
export function withoutRace(output: string) {
  const lines = output.split('\n').filter((line) => line !== '');
  const race = lines.slice(-4, -1).map((line) => line.replace(/c-\d/, 'c-?'));
  return lines.toSpliced(-4, 3, ...race.sort());
}

export const storyOf = (teapots: number) => [
  'A shop opens with three teapots, four mugs and a sorbet.',
  '1. c-1 buys a teapot. The monitor checks each message, also those of the actors.',
  '  Buyer -> Seller: reserve(c-1, teapot)',
  '  Seller -> Buyer: reserved()',
  '  Seller -> Cashier: bill(2400)',
  '  Buyer -> Cashier: pay(card 4242)',
  CHARGE,
  '  Cashier -> Seller: paid()',
  '  Seller -> Buyer: shipped(teapot)',
  '  Seller -> Cashier: shipped(teapot)',
  '  The order of c-1 ends as "shipped". In stock: 2.',
  '2. The card of c-2 is declined, and the teapot goes back on the shelf.',
  '  The order of c-2 ends as "declined". In stock: 2.',
  '3. c-2 reserves the sorbet and pays too late. A reminder has ended the reservation by then.',
  '  The warehouse tells c-2: Your sorbet is no longer reserved.',
  '  The bank charges 300 cents to card 4242.',
  '  The bank refunds 300 cents.',
  '  The order of c-2 ends as "refunded". In stock: 1.',
  '4. The cashier crashes just after the payment. It runs again, and the card is charged once.',
  CHARGE,
  '  Cashier crashed: Error: out of memory',
  '  The order of c-1 ends as "shipped". In stock: 1.',
  '5. c-2 pays with credit. A transaction reserves the mugs and takes the money, or does neither.',
  '  Live total: the shelves hold 4700 cents.',
  '  c-2 wants 4 mugs. c-2 has only 1500 cents of credit. In stock: 4.',
  '  c-2 wants 3 mugs. It pays 1500 cents. In stock: 1.',
  '  Live total: the shelves hold 3200 cents.',
  '6. c-1 and c-2 race for the last teapot.',
  CHARGE,
  '  The order of c-? ends as "shipped". In stock: 0.',
  '  The order of c-? ends as "sold out". In stock: 0.',
  `The customers have bought ${teapots} teapots so far.`,
];
