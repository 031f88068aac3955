// What the stub of a protocol with run-time parameters imports. It is the compiler without its parser or any file system.
export type { Template } from '../../monitor/format/template.js';
export { readTemplate } from './template.js';
