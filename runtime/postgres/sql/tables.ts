// The tables of format 2. In this folder, `schema` is always a name that is already quoted.

/**
 * The conditions on the second indexes hold for every row. They keep the planner from using such an index for a lookup
 * by primary key, as it may while a table is nearly empty.
 */
export const tables = (schema: string): string => `
CREATE TABLE ${schema}.processes (
  process text COLLATE "C" PRIMARY KEY,
  duration double precision NOT NULL,
  expires timestamptz NOT NULL,
  serial bigint NOT NULL DEFAULT 0,
  verdicts text[] NOT NULL DEFAULT '{}'
);
CREATE TABLE ${schema}.units (
  unit text COLLATE "C" PRIMARY KEY,
  kind text COLLATE "C" NOT NULL,
  name text COLLATE "C" NOT NULL,
  length integer NOT NULL DEFAULT 0,
  barrier integer NOT NULL DEFAULT 0,
  UNIQUE (kind, name)
);
CREATE INDEX units_by_kind ON ${schema}.units (kind, unit) WHERE kind IS NOT NULL;
CREATE TABLE ${schema}.records (
  unit text COLLATE "C",
  position integer,
  record text NOT NULL,
  PRIMARY KEY (unit, position)
);
CREATE TABLE ${schema}.rows (
  unit text COLLATE "C",
  key text COLLATE "C",
  value text NOT NULL,
  PRIMARY KEY (unit, key)
);
CREATE TABLE ${schema}.inbox (
  unit text COLLATE "C",
  id text COLLATE "C",
  message text NOT NULL,
  position bigint GENERATED ALWAYS AS IDENTITY,
  PRIMARY KEY (unit, id)
);
CREATE INDEX inbox_by_position ON ${schema}.inbox (unit, position) WHERE position > 0;
CREATE TABLE ${schema}.owners (
  unit text COLLATE "C",
  part text COLLATE "C",
  process text COLLATE "C" NOT NULL,
  kind text COLLATE "C" NOT NULL,
  PRIMARY KEY (unit, part)
);
CREATE INDEX owners_by_process ON ${schema}.owners (kind, process, unit) WHERE kind IS NOT NULL;
CREATE TABLE ${schema}.timers (
  unit text COLLATE "C",
  name text COLLATE "C",
  due double precision NOT NULL,
  kind text COLLATE "C" NOT NULL,
  PRIMARY KEY (unit, name)
);
CREATE INDEX timers_by_due ON ${schema}.timers (kind, due, unit, name) WHERE kind IS NOT NULL;
`;
