/** The world outside the session. A call that is repeated with the same `key` must do nothing new. */
export interface Services {
  readonly stock: {
    reserve(key: string, item: string): Promise<void>;
    release(key: string): Promise<void>;
  };
  readonly bank: {
    charge(key: string, card: string, cents: number): Promise<void>;
    refund(key: string): Promise<void>;
  };
  readonly courier: {
    /** Gives the number of the parcel. */
    book(key: string): Promise<string>;
    cancel(key: string): Promise<void>;
  };
  readonly mail: {
    send(key: string, to: string, text: string): Promise<void>;
  };
}

/** Stand-ins that only say what they do. */
export function fakeServices(say: (line: string) => void): Services {
  const standing = new Map<string, string>();
  const apply = (key: string, what: string): Promise<void> => {
    if (!standing.has(key)) say(what);
    standing.set(key, what);
    return Promise.resolve();
  };
  // An undo also comes for a call that failed, so an unknown key is no error.
  const revert = (key: string): Promise<void> => {
    if (standing.has(key)) say(`Undone: ${standing.get(key)}`);
    standing.delete(key);
    return Promise.resolve();
  };
  return {
    stock: { reserve: (key, item) => apply(key, `Reserved one ${item}`), release: revert },
    bank: { charge: (key, card, cents) => apply(key, `Charged ${cents} cents to ${card}`), refund: revert },
    courier: { book: (key) => apply(key, 'Booked the parcel P-1').then(() => 'P-1'), cancel: revert },
    mail: { send: (key, to, text) => apply(key, `Mailed ${to}: ${text}`) },
  };
}
