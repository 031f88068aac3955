import pg from 'pg';
import type { CompiledProtocol, Endpoint, Handlers } from '../../../runtime/index.js';

export const SOURCE = `
global protocol Transfer(role Client, role Teller, role Payer, role Payee) {
  order(int, int) from Client to Teller;
  rec Instalments {
    choice at Client {
      pay(int) from Client to Teller;
      debit(int, int) from Teller to Payer;
      choice at Payer {
        debited() from Payer to Teller;
        credit(int, int) from Teller to Payee;
        credited() from Payee to Teller;
        paid() from Teller to Client;
      } or {
        uncovered() from Payer to Teller;
        refused() from Teller to Client;
      }
      continue Instalments;
    } or {
      done() from Client to Teller;
      close() from Teller to Payer, Payee;
    }
  }
}`;

export const ACCOUNTS = 20;
export const OPENING_BALANCE = 1000;

export interface Order {
  readonly from: number;
  readonly to: number;
  readonly amounts: number[];
}

/** What a worker process is told. */
export interface Briefing {
  readonly protocol: CompiledProtocol;
  readonly name: string;
  readonly lease: number;
  readonly amqp: string;
  readonly postgres: string;
  /** The bank's own connection is never cut: it stands for a service outside the session. */
  readonly bank: string;
}

/** A booking is made once for each idempotency key. `covered` records the answer, so that a repeat gets the same. */
export const bankSchema = (name: string) => `
  CREATE TABLE ${name}.accounts AS SELECT id, ${OPENING_BALANCE} AS balance FROM generate_series(0, ${ACCOUNTS - 1}) AS id;
  CREATE TABLE ${name}.bookings (key text PRIMARY KEY, amount integer, covered boolean);
  CREATE FUNCTION ${name}.book(text, integer, integer) RETURNS boolean LANGUAGE plpgsql AS $$ BEGIN
    INSERT INTO ${name}.bookings VALUES ($1, $3, false) ON CONFLICT DO NOTHING;
    IF FOUND THEN
      UPDATE ${name}.accounts SET balance = balance + $3 WHERE id = $2 AND balance + $3 >= 0;
      IF FOUND THEN UPDATE ${name}.bookings SET covered = true WHERE key = $1; END IF;
    END IF;
    RETURN (SELECT covered FROM ${name}.bookings WHERE key = $1);
  END $$`;

/** Gives the amounts that were paid. */
export const client = (order: Order) => async (me: Endpoint) => {
  await me.send('Teller', 'order', order.from, order.to);
  const paid = [];
  for (const amount of order.amounts) {
    await me.send('Teller', 'pay', amount);
    if ((await me.receive('Teller')).label === 'paid') paid.push(amount);
  }
  await me.send('Teller', 'done');
  return paid;
};

/** One role in each style: a function that saves, handlers, and a function that replays from its start. */
export function bankRoles({ name, bank }: Briefing) {
  const pool = new pg.Pool({ connectionString: bank, max: 2 });
  const book = (me: Endpoint, account: unknown, amount: number) =>
    me.effect('book', async ({ key }) => {
      const { rows } = await pool.query(`SELECT ${name}.book($1, $2, $3) AS covered`, [key, account, amount]);
      if (Math.random() < 0.02) throw new Error('The answer of the bank was lost.');
      return rows[0].covered as boolean;
    });

  async function Teller(me: Endpoint) {
    const accounts = (me.saved as unknown[] | undefined) ?? (await me.receive('Client')).payload;
    for (;;) {
      me.save(accounts);
      const { label, payload } = await me.receive('Client');
      if (label === 'done') break;
      await me.send('Payer', 'debit', accounts[0], payload[0]);
      if ((await me.receive('Payer')).label === 'uncovered') {
        await me.send('Client', 'refused');
        continue;
      }
      await me.send('Payee', 'credit', accounts[1], payload[0]);
      await me.receive('Payee');
      await me.send('Client', 'paid');
    }
    await me.send('Payer', 'close');
    await me.send('Payee', 'close');
  }

  const Payer: Handlers<number> = {
    state: 0,
    on: {
      async debit(total, { payload }, me) {
        const amount = payload[1] as number;
        const covered = await book(me, payload[0], -amount);
        await me.send('Teller', covered ? 'debited' : 'uncovered');
        return covered ? total + amount : total;
      },
      close() {},
    },
  };

  async function Payee(me: Endpoint) {
    let total = 0;
    for (let message; (message = await me.receive('Teller')).label === 'credit';) {
      await book(me, message.payload[0], message.payload[1] as number);
      total += message.payload[1] as number;
      await me.send('Teller', 'credited');
    }
    return total;
  }

  return { roles: { Teller, Payer, Payee }, close: () => pool.end() };
}
