export type Numbers = number[];
