import { expect, it } from 'vitest';
import { outputOf } from '../support/example.js';

it('a failed verification reverts the buyer and the lender, and leaves the title search alone', async () => {
  const output = await outputOf('house-purchase');
  expect(output).toContain('Roles that go back: Buyer, Appraiser, Lender, Verifier\n');
  expect(output).toMatch(/Actors that go back: (Savings.buyer, LoanBook.bank|LoanBook.bank, Savings.buyer)\n/);
  expect(output.match(/The registry searches/g)).toHaveLength(1);
  expect(output.split('\n').slice(-4)).toEqual([
    '12 Mill Lane is bought from the seller for 300000.',
    'Savings: { free: 40000, deposits: [ 60000 ] }',
    'Loan book: { funds: 760000, loans: [ 240000 ] }',
    'Title searches: 1',
  ]);
});
