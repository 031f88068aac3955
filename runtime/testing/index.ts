export { createSimulator, type Faults, type Simulator, type SimulatorOptions } from './simulator.js';
export { VirtualClock } from './virtual-clock.js';
