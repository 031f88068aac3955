// Sees whether a process writes after it was fenced off, and does not take the store's word for it. Each commit of a
// worker has one more row, with its writer's name. A trigger swallows that row, and notes a name that has no lease.
import type { Store } from '../../../runtime/cluster/index.js';
import type { Commit } from '../../../runtime/durability/store.js';
import type { Site } from './site.js';

const STAMP = 'soak-writer';

const stamp = (commit: Commit, writer: string): Commit =>
  commit.map((change, index) =>
    index > 0 ? change : { ...change, rows: { ...change.rows, put: [...(change.rows?.put ?? []), [STAMP, writer]] } },
  );

/** `onRefusal` is called for each write that the store turns away because of a fence. */
export const stamping = (store: Store, onRefusal: () => void): Store => ({
  async connect(options) {
    const connection = await store.connect(options);
    const commit = connection.commit.bind(connection);
    connection.commit = async (writer, serial, commits) => {
      const stamped = commits.map((one) => stamp(one, writer));
      const outcomes = await commit(writer, serial, stamped);
      if (outcomes === 'fenced') onRefusal();
      return outcomes;
    };
    return connection;
  },
});

/** For a store that has its tables, and no worker yet. */
export function installWitness(site: Site) {
  const schema = site.place.file ? '' : `${site.place.name}.`;
  const note = `INSERT INTO ${schema}trespasses SELECT NEW.value, NEW.unit
    WHERE NOT EXISTS (SELECT 1 FROM ${schema}processes WHERE process = NEW.value)`;
  const trigger = `CREATE TRIGGER witness BEFORE INSERT ON ${schema}rows FOR EACH ROW WHEN (NEW.key = '${STAMP}')`;
  const body = site.place.file
    ? `${trigger} BEGIN ${note}; SELECT RAISE(IGNORE); END`
    : `CREATE FUNCTION ${schema}witness() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${note}; RETURN NULL; END $$;
      ${trigger} EXECUTE FUNCTION ${schema}witness()`;
  return site.execute(`CREATE TABLE ${schema}trespasses (writer text, unit text); ${body}`);
}

/** Some of the writes that were made without a lease. */
export const trespassesAt = (site: Site) => site.select('trespasses', 'LIMIT 20');
