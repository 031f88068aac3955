import { LLkLookaheadStrategy, type BaseParser, type ILookaheadStrategy, type IOrAlt } from 'chevrotain';

type Options<Method extends 'buildLookaheadForAlternation' | 'buildLookaheadForOptional'> = Parameters<
  ILookaheadStrategy[Method]
>[0];

/** Works out each decision of the grammar when a file first needs it. All of them take longer than a small compile. */
export class LazyLookahead extends LLkLookaheadStrategy {
  override buildLookaheadForAlternation(
    options: Options<'buildLookaheadForAlternation'>,
  ): (this: BaseParser, alternatives?: IOrAlt<unknown>[]) => number | undefined {
    return lazily(() => super.buildLookaheadForAlternation(options));
  }

  override buildLookaheadForOptional(options: Options<'buildLookaheadForOptional'>): (this: BaseParser) => boolean {
    return lazily(() => super.buildLookaheadForOptional(options));
  }
}

type Decision<Result> = (this: BaseParser, alternatives?: IOrAlt<unknown>[]) => Result;

function lazily<Result>(build: () => Decision<Result>): Decision<Result> {
  let decide: Decision<Result> | undefined;
  return function (alternatives) {
    return (decide ??= build()).call(this, alternatives);
  };
}
