import { createSystem } from 'scribble-ts/runtime';
import { Quote } from './generated/Quote';
import { Buyer, Seller } from './roles';

createSystem()
  .start(Quote, { Buyer, Seller })
  .done.then((results) => console.log(`Tea costs ${results.Buyer}`));
