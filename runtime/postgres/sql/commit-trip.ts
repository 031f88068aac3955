// The function in the database that judges and makes the commits of a `Trip`.

/** The items in one list of a `Trip` whose commits have met no objection. */
const items = (list: string, ...columns: string[]): string =>
  `(SELECT * FROM jsonb_to_recordset(trip->'${list}') AS item (${['commit integer', 'unit text', ...columns].join(', ')})
    WHERE judged[commit] = 'done') AS item`;

/** Locks the units of a trip, gives a verdict on each commit, and creates the new units of those that pass. */
const judge = (schema: string): string => `
  -- Every writer locks units in one order, and then takes new names in one order, so none can deadlock.
  FOR next IN
    SELECT commit, seen, barrier, length
    FROM (
      SELECT * FROM jsonb_to_recordset(trip->'changes') AS item (commit integer, unit text, seen integer, creates bool)
      WHERE creates IS NULL ORDER BY unit COLLATE "C"
    ) AS item
    LEFT JOIN LATERAL (SELECT barrier, length FROM ${schema}.units WHERE unit = item.unit FOR UPDATE) AS locked ON true
  LOOP
    IF next.seen < next.length THEN has_news := true; END IF;
    IF next.barrier IS NULL THEN judged[next.commit] := 'missing';
    ELSIF next.seen < next.barrier AND judged[next.commit] = 'done' THEN judged[next.commit] := 'behind';
    END IF;
  END LOOP;

  IF trip ? 'owns' THEN
    FOR next IN
      SELECT commit FROM ${items('owns', 'key text')}
      WHERE writer IS DISTINCT FROM (SELECT process FROM ${schema}.owners WHERE unit = item.unit AND part = item.key)
    LOOP judged[next.commit] := 'not-owner'; END LOOP;
  END IF;
  IF trip ? 'handovers' THEN
    FOR next IN
      SELECT commit FROM ${items('handovers', 'key text, value text')}
      WHERE (
        SELECT process FROM ${schema}.processes
        WHERE process = (SELECT process FROM ${schema}.owners WHERE unit = item.unit AND part = item.key)
      ) NOT IN (writer, coalesce(item.value, writer))
    LOOP judged[next.commit] := 'not-owner'; END LOOP;
  END IF;

  IF trip ? 'creates' THEN
    FOR next IN SELECT * FROM ${items('creates', 'kind text, name text')} ORDER BY kind COLLATE "C", name COLLATE "C" LOOP
      INSERT INTO ${schema}.units VALUES (next.unit, next.kind, next.name) ON CONFLICT DO NOTHING;
      IF FOUND THEN
        created := created || next.unit;
        creators := creators || next.commit;
      ELSE
        judged[next.commit] := 'taken';
      END IF;
    END LOOP;
    IF 'taken' = ANY (judged) THEN
      DELETE FROM ${schema}.units WHERE unit = ANY (ARRAY(
        SELECT unit FROM unnest(created, creators) AS item (unit, commit) WHERE judged[commit] = 'taken'
      ));
    END IF;
  END IF;`;

/** The tables that a change edits: the columns of the key and the value, and the type of an item's `value`. */
const EDITED = {
  rows: { key: 'key', value: 'value', type: 'integer' },
  inbox: { key: 'id', value: 'message', type: 'integer' },
  owners: { key: 'part', value: 'process', type: 'text' },
  timers: { key: 'name', value: 'due', type: 'float8' },
} as const;

/** The puts and drops of one table, each in one statement for the whole trip. */
function edit(schema: string, table: keyof typeof EDITED): string {
  const { key, value, type } = EDITED[table];
  const isPayload = table === 'rows' || table === 'inbox';
  const rest = isPayload ? 'texts[value]' : `value, (SELECT kind FROM ${schema}.units WHERE unit = item.unit)`;
  return `
  IF trip ? '${table}.drop' THEN
    -- A join would leave the planner free to scan the table.
    DELETE FROM ${schema}.${table} WHERE ctid = ANY (ARRAY(
      SELECT (SELECT ctid FROM ${schema}.${table} WHERE unit = item.unit AND ${key} = item.key)
      FROM ${items(`${table}.drop`, 'key text')}
    ));
  END IF;
  IF trip ? '${table}.put' THEN
    INSERT INTO ${schema}.${table} SELECT unit, key, ${rest} FROM ${items(`${table}.put`, `key text, value ${type}`)}
      ON CONFLICT (unit, ${key}) DO UPDATE SET ${value} = excluded.${value};
  END IF;`;
}

/** Makes the commits that have passed. It waits for no lock, as only who has locked a unit writes its parts. */
const apply = (schema: string): string => `
  IF trip ? 'appends' THEN
    FOR next IN SELECT * FROM ${items('appends', 'records text[], barrier bool')} LOOP
      WITH grown AS (
        UPDATE ${schema}.units SET
          length = length + cardinality(next.records),
          barrier = CASE WHEN next.barrier THEN length + cardinality(next.records) ELSE barrier END
        WHERE unit = next.unit RETURNING length - cardinality(next.records) AS start
      )
      INSERT INTO ${schema}.records
        SELECT next.unit, start + ordinality - 1, record FROM grown, unnest(next.records) WITH ORDINALITY AS record;
    END LOOP;
  END IF;
  ${edit(schema, 'rows')}
  ${edit(schema, 'inbox')}
  ${edit(schema, 'owners')}
  ${edit(schema, 'timers')}
  IF trip ? 'removes' THEN
    removed := ARRAY(SELECT unit FROM ${items('removes')});
    ${['records', 'rows', 'inbox', 'owners', 'timers', 'units']
      .map((table) => `DELETE FROM ${schema}.${table} WHERE unit = ANY (removed);`)
      .join('\n    ')}
  END IF;`;

/**
 * A trip is one call of this function, so a process that is paused in the middle of one holds no lock. Its plans are
 * kept, and without `enable_seqscan` one that was made while the tables were nearly empty would scan them for ever.
 */
export const commitTrip = (schema: string): string => `
CREATE FUNCTION ${schema}.commit_trip(writer text, number bigint, trip jsonb, texts text[])
RETURNS json LANGUAGE plpgsql
SET enable_seqscan = off SET plan_cache_mode = force_generic_plan SET jit = off AS $function$
DECLARE
  judged text[] := array_fill('done'::text, ARRAY[(trip->>'commits')::integer]);
  has_news boolean := trip ? 'appends' OR trip ? 'creates';
  next record;
  created text[];
  creators integer[];
  removed text[];
BEGIN
  -- One statement checks the lease, locks it, and records the verdicts that nearly every trip gets.
  UPDATE ${schema}.processes SET serial = number, verdicts = judged WHERE process = writer AND serial < number;
  IF FOUND THEN
    ${judge(schema)}
    ${apply(schema)}
    IF 'done' <> ANY (judged) THEN UPDATE ${schema}.processes SET verdicts = judged WHERE process = writer; END IF;
    IF NOT has_news THEN RETURN json_build_object('verdicts', judged); END IF;
  ELSE
    SELECT verdicts INTO judged FROM ${schema}.processes WHERE process = writer;
    IF NOT FOUND THEN RETURN NULL; END IF;
  END IF;
  RETURN json_build_object('verdicts', judged, 'logs', ARRAY(
    SELECT to_json(ARRAY(SELECT record FROM ${schema}.records WHERE unit = item.unit AND position >= seen ORDER BY position))
    FROM jsonb_to_recordset(trip->'changes') AS item (unit text, seen integer)
  ));
END $function$;
`;
