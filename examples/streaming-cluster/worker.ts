import { StreamingJob } from '../generated/StreamingJob.js';
import { worker } from '../streaming/roles.js';
import { connect } from './connect.js';

const role = process.argv[2] as 'W1' | 'W2';
const cluster = await connect(role);
cluster.register(StreamingJob, role, worker);
process.once('SIGTERM', () => void cluster.close());
