/** The recovery table in compact form: the order of the protocol's events, from which any row follows. */
export type RecoveryGraph = Readonly<Record<string, unknown>>;
